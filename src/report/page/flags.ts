import type { FlagKind } from '../../clean/flags.js';
import { significant } from '../../numbers.js';
import { createChart, rangeOf } from './chart.js';
import type { Flags } from './data.js';
import { byId, element } from './dom.js';

/** Okabe and Ito's colours, brown for what the user left out, and violet. */
const KINDS: Readonly<Record<FlagKind, { label: string; colour: string }>> = {
  ignored: { label: 'Ignored', colour: '#8c6d4f' },
  mask: { label: 'Mask or zero weight', colour: '#b5a800' },
  clipped: { label: 'Clipped', colour: '#56b4e9' },
  lost: { label: 'Lost', colour: '#1b2433' },
  channel: { label: 'Lasting RFI', colour: '#d55e00' },
  narrowband: { label: 'Narrow-band RFI', colour: '#cc79a7' },
  broadband: { label: 'Broadband RFI', colour: '#e69f00' },
  dip: { label: 'Dips', colour: '#0072b2' },
  noise: { label: 'Bursts of noise', colour: '#009e73' },
  step: { label: 'Steps in level', colour: '#7b4fa3' },
};
/** One flagged sample in a bin must show. */
const FAINTEST_OPACITY = 0.3;

export function showFlags(flags: Flags | undefined): void {
  if (!flags) return;
  byId('flags').hidden = false;
  const { timesSeconds, binSeconds, bandsMhz, ninths, kinds, shares } = flags;
  for (const [kind, share] of shares) {
    if (share === 0) continue;
    const { label, colour } = KINDS[kind];
    const key = element('span', { className: 'verdict' }, `${label} ${significant(100 * share, 2)} %`);
    key.style.setProperty('--colour', colour);
    byId('flag-shares').append(key);
  }

  const time = { label: 'Time (s)', range: timesSeconds };
  const frequency = { label: 'Frequency (MHz)', range: rangeOf(bandsMhz.flat()) };
  createChart(byId('flag-map'), time, frequency, ({ context, x, y }) => {
    for (const [bin, digits] of ninths.entries()) {
      const [left, right] = [bin, bin + 1].map((edge) => Math.round(x(timesSeconds[0] + edge * binSeconds)));
      for (const [band, edges] of bandsMhz.entries()) {
        if (digits[band] === '0') continue;
        const [bottom, top] = edges.map((mhz) => Math.round(y(mhz)));
        context.globalAlpha = FAINTEST_OPACITY + ((1 - FAINTEST_OPACITY) * Number(digits[band])) / 9;
        context.fillStyle = KINDS[shares[Number(kinds[bin][band])][0]].colour;
        context.fillRect(left, top, Math.max(1, right - left), Math.max(1, bottom - top));
      }
    }
    context.globalAlpha = 1;
  });
}
