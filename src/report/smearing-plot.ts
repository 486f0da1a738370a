import { scaleLinear, scaleLog } from 'd3-scale';
import { largest, smallest } from '../numbers.js';
import { bandOf, describeBand } from '../plan/band.js';
import { cleanDecimal, countTrials, type Plan } from '../plan/plan.js';
import { planSmearing, type Smearing, type SmearingOptions } from '../plan/smearing.js';
import type { Setup } from '../spectra.js';

const WIDTH = 900;
const HEIGHT = 560;
const FRAME = { left: 76, right: 876, top: 72, bottom: 468 };
/** A pass narrower than this has no room for its label. */
const LABEL_PIXELS = 64;

/** The colours are Okabe and Ito's, which stay apart for colour-blind readers. */
const TERMS = [
  { key: 'channelSeconds', label: 'Within a channel', style: 'stroke="#0072b2"' },
  { key: 'sampleSeconds', label: 'Sample time', style: 'stroke="#009e73"' },
  { key: 'stepSeconds', label: 'DM step', style: 'stroke="#d55e00"' },
  { key: 'delaySeconds', label: 'Delay error × √12', style: 'stroke="#cc79a7" stroke-dasharray="5 4"' },
  { key: 'totalSeconds', label: 'Total', style: 'stroke="#111" stroke-width="3"' },
] as const;

type Term = (typeof TERMS)[number];

/** The pixel of a value. */
type Axis = (value: number) => number;

/** Smearing against DM, term by term, as the text of an SVG file. */
export function smearingPlot(setup: Setup, plan: Plan, options: SmearingOptions = {}): string {
  const trials = planSmearing(setup, plan, options).flat();
  const { left, right, top, bottom } = FRAME;
  const [firstDm, lastDm] = [trials[0].dm, trials[trials.length - 1].dm];
  const x = scaleLinear(lastDm > firstDm ? [firstDm, lastDm] : [Math.max(0, firstDm - 1), firstDm + 1], [
    left,
    right,
  ]);
  const lowMs = (1000 * smallest(trials.map((trial) => trial.sampleSeconds))) / 5;
  const y = scaleLog([lowMs, 2000 * largest(trials.map((trial) => trial.totalSeconds))], [bottom, top]);
  const frame = `x="${left}" y="${top}" width="${right - left}" height="${bottom - top}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" height="${HEIGHT}"`,
    ' font-family="Helvetica, Arial, sans-serif" font-size="13" text-anchor="middle">',
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    `<clipPath id="frame"><rect ${frame}/></clipPath>`,
    text(
      WIDTH / 2,
      26,
      `Smearing of ${countTrials(plan.passes)} trials`,
      'font-size="17" font-weight="bold"',
    ),
    text(WIDTH / 2, 46, describeBand(bandOf(setup)), 'fill="#555"'),
    ...passBands(plan, x),
    ...gridAndLabels(x, x.ticks(8), y, y.ticks().filter(y.tickFormat(8))),
    '<g fill="none" stroke-width="1.8" stroke-linejoin="round" stroke-linecap="round" clip-path="url(#frame)">',
    ...TERMS.map((term) => `<path id="${term.key}" ${term.style} d="${curve(trials, term, x, y)}"/>`),
    '</g>',
    `<rect ${frame} fill="none" stroke="#333"/>`,
    ...TERMS.map(legendEntry),
    '</svg>\n',
  ].join('\n');
}

/** One point for each column of pixels, at the worst of the trials there. */
function curve(trials: readonly Smearing[], term: Term, x: Axis, y: Axis): string {
  const worst = new Map<number, number>();
  for (const trial of trials) {
    const column = Math.round(x(trial.dm));
    worst.set(column, Math.max(worst.get(column) ?? 0, trial[term.key]));
  }
  // A term that is zero runs just below the frame.
  const points = [...worst].map(
    ([column, seconds]) =>
      [column, Math.min(y(1000 * seconds + 1e-12), FRAME.bottom + 20).toFixed(1)] as const,
  );
  if (points.length === 1) return `M${points[0][0] - 20},${points[0][1]}h40`;
  return `M${points.join('L')}`;
}

function passBands(plan: Plan, x: Axis): string[] {
  return plan.passes.flatMap((pass, index) => {
    const next = plan.passes.at(index + 1);
    const start = Math.round(x(pass.lowDm));
    const width = Math.round(next ? x(next.lowDm) : FRAME.right) - start;
    const height = FRAME.bottom - FRAME.top;
    const band = `<rect x="${start}" y="${FRAME.top}" width="${width}" height="${height}" fill="#f3f5f8"/>`;
    const label = text(
      start + width / 2,
      FRAME.top - 7,
      `${pass.count} at ×${pass.downsample}`,
      'font-size="11"',
    );
    return [...(index % 2 === 1 && width > 0 ? [band] : []), ...(width >= LABEL_PIXELS ? [label] : [])];
  });
}

function gridAndLabels(x: Axis, dms: number[], y: Axis, times: number[]): string[] {
  const { left, right, top, bottom } = FRAME;
  const lines = [
    ...dms.map((dm) => `M${x(dm).toFixed(1)},${top}V${bottom}`),
    ...times.map((milliseconds) => `M${left},${y(milliseconds).toFixed(1)}H${right}`),
  ];
  return [
    `<path stroke="#dfe3e8" d="${lines.join('')}"/>`,
    ...dms.map((dm) => text(x(dm), bottom + 19, `${cleanDecimal(dm)}`)),
    ...times.map((tick) => text(left - 8, y(tick) + 4, `${cleanDecimal(tick)}`, 'text-anchor="end"')),
    text((left + right) / 2, bottom + 44, 'DM (pc/cm³)'),
    text(-(top + bottom) / 2, 24, 'Smearing (ms)', 'transform="rotate(-90)"'),
  ];
}

function legendEntry(term: Term, index: number): string {
  const start = FRAME.left + 30 + index * 165;
  const width = term.key === 'totalSeconds' ? '' : ' stroke-width="1.8"';
  const sample = `<path ${term.style}${width} d="M${start},${HEIGHT - 22}h26"/>`;
  return sample + text(start + 32, HEIGHT - 18, term.label, 'text-anchor="start"');
}

/** `content` is never a user's text, so it needs no escaping. */
function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x.toFixed(1)}" y="${y.toFixed(1)}" ${attributes}>${content}</text>`;
}
