import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { initWasm, Resvg } from '@resvg/resvg-wasm';
import { type ScaleLinear, scaleLinear } from 'd3-scale';
import { largest, significant, smallest } from '../numbers.js';
import { colourOf } from './page/colours.js';
import type { CandidateColumns, Heatmap, PlotImages, Range } from './page/data.js';
import { describePulse } from './page/text.js';

/** A candidate's pictures as one PNG, which is drawn as SVG. It brings its own font, so it is the same on any machine. */

const [WIDTH, HEIGHT] = [1100, 640];
const FRAMES = {
  profile: { across: [72, 560], up: [220, 92] },
  waterfall: { across: [72, 560], up: [584, 252] },
  dmTime: { across: [650, 1076], up: [584, 92] },
} as const;
const FONT_SUBSETS = ['latin', 'latin-ext', 'greek', 'cyrillic'];

type Scale = ScaleLinear<number, number>;

const readPackaged = (name: string): Buffer => readFileSync(createRequire(import.meta.url).resolve(name));
let loading: Promise<Uint8Array[]> | undefined;

/** Of the first candidate in `columns`. */
export async function candidatePng(
  title: string,
  columns: CandidateColumns,
  images: PlotImages,
): Promise<Uint8Array> {
  loading ??= initWasm(readPackaged('@resvg/resvg-wasm/index_bg.wasm')).then(() =>
    FONT_SUBSETS.map((subset) => readPackaged(`@fontsource/arimo/files/arimo-${subset}-400-normal.woff2`)),
  );
  const font = { fontBuffers: await loading };
  const renderer = new Resvg(candidateSvg(title, columns, images), { font });
  const image = renderer.render();
  const png = image.asPng();
  image.free();
  renderer.free();
  return png;
}

function candidateSvg(title: string, columns: CandidateColumns, images: PlotImages): string {
  const { offsetsMs, profile, waterfall, dmTime } = images;
  const known = profile.filter((value) => value !== null);
  const scalesOf = (name: keyof typeof FRAMES, range: Range): [Scale, Scale] => [
    scaleLinear(offsetsMs, FRAMES[name].across),
    scaleLinear(range, FRAMES[name].up),
  ];
  const [x, y] = scalesOf('profile', [
    Math.min(-2, smallest(known)) - 0.5,
    1.08 * Math.max(3, largest(known)),
  ]);
  const step = (FRAMES.profile.across[1] - FRAMES.profile.across[0]) / profile.length;
  const steps = profile.map((value, column) =>
    value === null
      ? ''
      : `${profile[column - 1] == null ? 'M' : 'L'}${x(offsetsMs[0]) + column * step},${y(value)}h${step}`,
  );
  const scaleText = ({ sigmas }: Heatmap) => `colours from ${sigmas[0]} to ${sigmas[1].toFixed(0)} sigma`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="Arimo" font-size="14" text-anchor="middle" fill="#1b2433">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(WIDTH / 2, 28, describePulse(columns, 0), 'font-size="20"'),
    text(WIDTH / 2, 52, `${title}, MJD ${columns.mjd[0].toFixed(9)}`, 'fill="#5d6879"'),
    rectangle([-columns.widthMs[0] / 2, columns.widthMs[0] / 2].map(x), y.range(), 'fill="#ffecc4"'),
    `<path fill="none" stroke="#0b66b3" stroke-width="1.5" d="${steps.join('')}"/>`,
    ...axes([x, y], 'Profile', 'S/N in one bin', false),
    ...heatmap(waterfall, scalesOf('waterfall', waterfall.edges)),
    ...axes(
      scalesOf('waterfall', waterfall.edges),
      `Dedispersed waterfall; ${scaleText(waterfall)}`,
      'Frequency (MHz)',
    ),
    ...heatmap(dmTime, scalesOf('dmTime', dmTime.edges)),
    ...axes(scalesOf('dmTime', dmTime.edges), `DM–time plane; ${scaleText(dmTime)}`, 'DM (pc/cm³)'),
    '</svg>',
  ].join('\n');
}

/** One path for each level, of all the cells that have it. */
function heatmap({ rows, columns, levels }: Heatmap, [x, y]: [Scale, Scale]): string[] {
  const cells = new Map<number, string>();
  for (const [index, level] of Buffer.from(levels, 'base64').entries()) {
    cells.set(level, `${cells.get(level) ?? ''}M${index % columns},${Math.floor(index / columns)}h1v1h-1z`);
  }
  const [[left, right], [bottom, top]] = [x.range(), y.range()];
  return [
    `<g shape-rendering="crispEdges" transform="translate(${left},${bottom}) scale(${(right - left) / columns},${(top - bottom) / rows})">`,
    ...[...cells].map(
      ([level, path]) => `<path fill="rgb(${colourOf(level).map(Math.round)})" d="${path}"/>`,
    ),
    '</g>',
  ];
}

function axes([x, y]: [Scale, Scale], title: string, label: string, hasTimeLabels = true): string[] {
  const [[left, right], [bottom, top]] = [x.range(), y.range()];
  const [times, heights] = [x.ticks(6), y.ticks((bottom - top) / 50)];
  const marks = [
    ...times.map((ms) => `M${x(ms)},${bottom}v5`),
    ...heights.map((value) => `M${left},${y(value)}h-5`),
  ];
  const timeLabels = times.map((ms) => text(x(ms), bottom + 20, `${significant(ms, 10)}`));
  return [
    rectangle([left, right], [bottom, top], 'fill="none" stroke="#5d6879"'),
    `<path stroke="#5d6879" d="${marks.join('')}"/>`,
    text(left, top - 7, title, 'text-anchor="start"'),
    ...heights.map((value) => text(left - 8, y(value) + 5, `${significant(value, 10)}`, 'text-anchor="end"')),
    text(-(top + bottom) / 2, left - 52, label, 'transform="rotate(-90)"'),
    ...(hasTimeLabels
      ? [...timeLabels, text((left + right) / 2, bottom + 42, 'Time from the pulse (ms)')]
      : []),
  ];
}

function rectangle([left, right]: number[], [bottom, top]: number[], attributes: string): string {
  return `<rect x="${left}" y="${top}" width="${right - left}" height="${bottom - top}" ${attributes}/>`;
}

function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replace(/[\p{C}]/gu, '?').replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}
