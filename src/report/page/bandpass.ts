import { createChart, padded, rangeOf, strokeSteps } from './chart.js';
import type { Bandpass, Range } from './data.js';
import { byId, counted } from './dom.js';

export function showBandpass(bandpass: Bandpass | undefined): void {
  const note = byId('bandpass-note');
  if (!bandpass) {
    note.textContent = 'not known without the observation';
    return;
  }
  const { frequenciesMhz, channelWidthMhz, maskedFractions, means = [] } = bandpass;
  const whole = maskedFractions.filter((fraction) => fraction === 1).length;
  const partly = maskedFractions.filter((fraction) => fraction > 0).length - whole;
  const masked = `red: ${counted(whole)} of ${counted(frequenciesMhz.length)} channels masked`;
  note.textContent =
    (bandpass.means ? '' : 'not measured for this input; ') +
    (whole + partly === 0 ? 'no channel masked' : masked) +
    (partly > 0 ? `, ${counted(partly)} in part` : '');

  const edgesOf = (channel: number): Range => [
    frequenciesMhz[channel] - channelWidthMhz / 2,
    frequenciesMhz[channel] + channelWidthMhz / 2,
  ];
  // A masked channel may be a thousand times higher than the rest, and must not flatten them.
  const [lowest, highest] = rangeOf(means.filter((_, channel) => maskedFractions[channel] < 1));
  const frequency = {
    label: 'Frequency (MHz)',
    range: [edgesOf(0)[0], edgesOf(frequenciesMhz.length - 1)[1]] as const,
  };
  const level = { label: 'Mean level', range: padded([Math.min(0, lowest), highest], 0.08) };
  createChart(byId('bandpass'), frequency, level, (canvas) => {
    const { context, box } = canvas;
    for (const [channel, fraction] of maskedFractions.entries()) {
      if (fraction === 0) continue;
      const [left, right] = edgesOf(channel).map((mhz) => Math.round(canvas.x(mhz)));
      const height = Math.max(3 * devicePixelRatio, fraction * box.height);
      context.fillStyle = '#f3b4ab';
      context.fillRect(left, box.top + box.height - height, Math.max(1, right - left), height);
    }
    strokeSteps(canvas, means, edgesOf, '#1b2433');
  });
}
