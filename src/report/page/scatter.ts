import type uPlot from 'uplot';
import { largest, smallest } from '../../numbers.js';
import { type Canvas, type ChartAxis, createChart, padded } from './chart.js';
import type { CandidateColumns, Overview } from './data.js';
import { byId, describeCandidate, VERDICTS } from './dom.js';

/** What the plots and the table have in common. */
export interface View {
  /** The ranks of the candidates whose verdict is ticked, ascending. */
  shown: readonly number[];
  selected?: number;
  select(rank: number): void;
}

interface Quantity extends ChartAxis {
  /** [rank] */
  readonly values: readonly number[];
}

/** A brighter candidate than this many times the threshold makes the S/N axis logarithmic. */
const LINEAR_SNR_SPAN = 10;
const PICK_PIXELS = 12;
/** From this many points on they are drawn smaller. */
const CROWD = 2000;
/** This many of the strongest have a white rim, which sets them off from a crowd. */
const RIMMED = 100;

/** Returns a function that draws the three plots again. */
export function createScatters(
  candidates: CandidateColumns,
  { threshold, timesSeconds, dms }: Overview,
  view: View,
): () => void {
  const strongest = Math.max(largest(candidates.snr), threshold + 3);
  // A candidate's measured S/N may be below the threshold at which it was detected.
  const weakest = Math.max(1, Math.min(smallest(candidates.snr), threshold));
  const logarithmic = strongest > LINEAR_SNR_SPAN * threshold;
  const snrRange = logarithmic
    ? ([roundedDown(0.9 * weakest), 1.4 * strongest] as const)
    : padded([weakest, strongest], 0.08);
  const snr = { label: 'S/N', values: candidates.snr, range: snrRange, logarithmic };
  const time = { label: 'Time (s)', values: candidates.timeSeconds, range: padded(timesSeconds, 0.01) };
  const dm = { label: 'DM (pc/cm³)', values: candidates.dm, range: padded(dms, 0.06) };
  const sized = (rank: number) =>
    Math.min(11, 2.5 + 4 * Math.log2(Math.max(1, candidates.snr[rank] / threshold)));
  const charts = [
    createScatter(byId('dm-against-time'), [time, dm], sized, candidates, view),
    createScatter(byId('snr-against-dm'), [dm, snr], () => 3.5, candidates, view),
    createScatter(byId('snr-against-time'), [time, snr], () => 3.5, candidates, view),
  ];
  return () => {
    for (const chart of charts) chart.redraw(false);
  };
}

function createScatter(
  host: HTMLElement,
  [across, up]: readonly [Quantity, Quantity],
  radiusOf: (rank: number) => number,
  candidates: CandidateColumns,
  view: View,
): uPlot {
  const chart = createChart(host, across, up, (canvas) => {
    const pixels = (view.shown.length > CROWD ? 0.5 : 1) * devicePixelRatio;
    const centreOf = (rank: number) => [canvas.x(across.values[rank]), canvas.y(up.values[rank])] as const;
    const taken = new Set<number>();
    // Of the points that fall on one marker only the strongest is drawn, and it is drawn last.
    const visible = view.shown.filter((rank) => {
      const [x, y] = centreOf(rank).map((position) => Math.round(position / (2 * devicePixelRatio)));
      const before = taken.size;
      return taken.add(x * 2 ** 24 + y).size > before;
    });
    canvas.context.strokeStyle = '#fff';
    canvas.context.lineWidth = devicePixelRatio;
    for (const rank of visible.reverse()) {
      canvas.context.fillStyle = `${VERDICTS[candidates.verdict?.[rank] ?? 'astrophysical'].colour}b0`;
      circle(canvas, centreOf(rank), radiusOf(rank) * pixels).fill();
      if (rank < RIMMED) canvas.context.stroke();
    }
    if (view.selected === undefined) return;
    canvas.context.strokeStyle = '#1b2433';
    canvas.context.lineWidth = 1.5 * devicePixelRatio;
    circle(canvas, centreOf(view.selected), radiusOf(view.selected) * pixels + 3 * devicePixelRatio).stroke();
  });

  const nearest = ({ offsetX, offsetY }: MouseEvent) => {
    let [best, least] = [-1, PICK_PIXELS];
    for (const rank of view.shown) {
      const sideways = chart.valToPos(across.values[rank], 'x') - offsetX;
      if (Math.abs(sideways) >= least) continue;
      const distance = Math.hypot(sideways, chart.valToPos(up.values[rank], 'y') - offsetY);
      if (distance < least) [best, least] = [rank, distance];
    }
    return best;
  };
  chart.over.addEventListener('mousemove', (event) => {
    const rank = nearest(event);
    chart.over.title = rank < 0 ? '' : describeCandidate(candidates, rank);
    chart.over.style.cursor = rank < 0 ? 'crosshair' : 'pointer';
  });
  chart.over.addEventListener('click', (event) => {
    const rank = nearest(event);
    if (rank >= 0) view.select(rank);
  });
  return chart;
}

/** To one digit, since a logarithmic axis labels its lower end. */
function roundedDown(value: number): number {
  const decade = 10 ** Math.floor(Math.log10(value));
  return Math.floor(value / decade) * decade;
}

function circle(
  { context }: Canvas,
  [x, y]: readonly [number, number],
  radius: number,
): CanvasRenderingContext2D {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  return context;
}
