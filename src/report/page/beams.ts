import { createChart, padded } from './chart.js';
import type { Beams, CandidateColumns, Overview } from './data.js';
import { byId, counted, VERDICTS } from './dom.js';
import type { View } from './scatter.js';
import type { Column } from './table.js';

/** A dot for each beam of each event, so that RFI is a column. Returns a function that draws it again. */
export function createBeamChart(
  { names, seen }: Beams,
  { timeSeconds, verdict }: CandidateColumns,
  overview: Overview,
  view: View,
): () => void {
  byId('beams-figure').hidden = false;
  const time = { label: 'Time (s)', range: padded(overview.timesSeconds, 0.01) };
  const beam = { label: 'Beam, in order', range: [0.1, names.length + 0.9] as const, isWhole: true };
  const chart = createChart(byId('beams'), time, beam, ({ context, x, y }) => {
    for (const rank of view.shown.toReversed()) {
      context.fillStyle = `${VERDICTS[verdict?.[rank] ?? 'astrophysical'].colour}c0`;
      for (const [index, snr] of seen[rank]) {
        const radius = Math.min(7, 2 + 2 * Math.log2(Math.max(1, snr / overview.threshold)));
        context.beginPath();
        context.arc(x(timeSeconds[rank]), y(index + 1), radius * devicePixelRatio, 0, 2 * Math.PI);
        context.fill();
        context.strokeStyle = '#1b2433';
        if (rank === view.selected) context.stroke();
      }
    }
  });
  return () => chart.redraw(false);
}

const NAMED_BEAMS = 2;

export function beamColumns({ names, seen }: Beams): Column[] {
  const listOf = (rank: number): string => {
    const named = seen[rank].slice(0, NAMED_BEAMS).map(([beam, snr]) => `${names[beam]} (${snr.toFixed(1)})`);
    return [...named, ...(seen[rank].length > NAMED_BEAMS ? ['…'] : [])].join(', ');
  };
  return [
    { heading: 'Beams', keyOf: (rank) => seen[rank].length, cellOf: (rank) => counted(seen[rank].length) },
    { heading: 'Strongest (S/N)', keyOf: (rank) => seen[rank][0][0], cellOf: listOf, isText: true },
  ];
}
