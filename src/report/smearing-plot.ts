import { bandOf, describeBand } from '../plan/band.js';
import type { Plan } from '../plan/plan.js';
import { cleanDecimal, countTrials } from '../plan/plan.js';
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

interface Axis {
  readonly ticks: readonly number[];
  pixelOf(value: number): number;
}

/** Smearing against DM, term by term, as the text of an SVG file. */
export function smearingPlot(setup: Setup, plan: Plan, options: SmearingOptions = {}): string {
  const trials = planSmearing(setup, plan, options).flat();
  const x = dmAxis(trials[0].dm, trials[trials.length - 1].dm);
  const y = millisecondAxis(trials);
  const { left, right, top, bottom } = FRAME;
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
    ...gridAndLabels(x, y),
    '<g fill="none" stroke-width="1.8" stroke-linejoin="round" stroke-linecap="round" clip-path="url(#frame)">',
    ...TERMS.map((term) => `<path id="${term.key}" ${term.style} d="${curve(trials, term, x, y)}"/>`),
    '</g>',
    `<rect ${frame} fill="none" stroke="#333"/>`,
    ...TERMS.map(legendEntry),
    '</svg>\n',
  ].join('\n');
}

function dmAxis(firstDm: number, lastDm: number): Axis {
  const [low, high] = lastDm > firstDm ? [firstDm, lastDm] : [Math.max(0, firstDm - 1), firstDm + 1];
  const decade = 10 ** Math.floor(Math.log10((high - low) / 10));
  const step = decade * ([1, 2, 5].find((factor) => (high - low) / (decade * factor) <= 11) ?? 10);
  const first = Math.ceil(low / step);
  return {
    ticks: Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step),
    pixelOf: (dm) => FRAME.left + ((dm - low) / (high - low)) * (FRAME.right - FRAME.left),
  };
}

function millisecondAxis(trials: readonly Smearing[]): Axis {
  const low = (1000 / 5) * trials.reduce((least, trial) => Math.min(least, trial.sampleSeconds), Infinity);
  const high = 1000 * 2 * trials.reduce((most, trial) => Math.max(most, trial.totalSeconds), 0);
  const decades = Math.log10(high / low);
  const ticks = Array.from(
    { length: Math.ceil(decades) + 2 },
    (_, index) => Math.floor(Math.log10(low)) + index,
  )
    .flatMap((exponent) => (decades < 4 ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** exponent))
    .filter((tick) => tick >= low && tick <= high);
  // A term that is zero runs just out of sight.
  const shareOf = (milliseconds: number) => Math.max(-0.05, Math.log10(milliseconds / low) / decades);
  return {
    ticks,
    pixelOf: (milliseconds) => FRAME.bottom - shareOf(milliseconds) * (FRAME.bottom - FRAME.top),
  };
}

/** One point for each column of pixels, at the worst of the trials there. */
function curve(trials: readonly Smearing[], term: Term, x: Axis, y: Axis): string {
  const worst = new Map<number, number>();
  for (const trial of trials) {
    const column = Math.round(x.pixelOf(trial.dm));
    worst.set(column, Math.max(worst.get(column) ?? 0, trial[term.key]));
  }
  const points = [...worst].map(
    ([column, seconds]) => [column, y.pixelOf(1000 * seconds).toFixed(1)] as const,
  );
  if (points.length === 1) return `M${points[0][0] - 20},${points[0][1]}h40`;
  return `M${points.join('L')}`;
}

function passBands(plan: Plan, x: Axis): string[] {
  return plan.passes.flatMap((pass, index) => {
    const next = plan.passes.at(index + 1);
    const start = Math.round(x.pixelOf(pass.lowDm));
    const width = Math.round(next ? x.pixelOf(next.lowDm) : FRAME.right) - start;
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

function gridAndLabels(x: Axis, y: Axis): string[] {
  const { left, right, top, bottom } = FRAME;
  const lines = [
    ...x.ticks.map((dm) => `M${x.pixelOf(dm).toFixed(1)},${top}V${bottom}`),
    ...y.ticks.map((milliseconds) => `M${left},${y.pixelOf(milliseconds).toFixed(1)}H${right}`),
  ];
  return [
    `<path stroke="#dfe3e8" d="${lines.join('')}"/>`,
    ...x.ticks.map((dm) => text(x.pixelOf(dm), bottom + 19, `${cleanDecimal(dm)}`)),
    ...y.ticks.map((tick) =>
      text(left - 8, y.pixelOf(tick) + 4, `${cleanDecimal(tick)}`, 'text-anchor="end"'),
    ),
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
