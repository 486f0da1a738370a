// Masking and clipping of integers that leave them integers. src/backends/remainders.ts restores the fractions.
import type { RemainderLog } from '../../backends/remainders.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumRange } from '../../spectra.js';

function rangeOf({ sampleType }: SampleLayout): [lowest: number, highest: number] {
  return sampleType === 'i8' ? [-128, 127] : [0, 2 ** SAMPLE_BITS[sampleType] - 1];
}

/** Whether the samples can stay as they are packed. A bandpass is always in their range, but a mask's values may not be. */
export function canRound(layout: SampleLayout, padValues?: Float32Array): boolean {
  const [lowest, highest] = rangeOf(layout);
  const fits = (value: number): boolean => Math.round(value) >= lowest && Math.round(value) <= highest;
  return layout.sampleType !== 'f32' && layout.ifs === 1 && (padValues?.every(fits) ?? true);
}

/** One spectrum of `values × scale`, rounded. A scale of −1 makes flags into bit masks. */
export function packedRow(layout: SampleLayout, values: Float32Array | Uint8Array, scale = 1): Uint8Array {
  const bits = SAMPLE_BITS[layout.sampleType];
  const row = new Uint8Array(bytesPerSpectrum(layout));
  for (let channel = 0; channel < values.length; channel++) {
    const sample = Math.round(scale * values[channel]) & ((1 << bits) - 1);
    row[(channel * bits) >> 3] |= sample << ((channel * bits) & 7);
    if (bits === 16) row[2 * channel + 1] = sample >> 8;
  }
  return row;
}

/** Logs what rounding takes off `values` in `ranges`, for the channels whose flag in `masked` is `flag`. */
export function logRemainder(
  log: RemainderLog,
  ranges: readonly SpectrumRange[],
  values: Float32Array,
  masked: Uint8Array | undefined,
  flag: 0 | 1,
): void {
  if (ranges.length === 0) return;
  const channels: number[] = [];
  const remainders: number[] = [];
  for (let channel = 0; channel < values.length; channel++) {
    if ((masked?.[channel] ?? 0) !== flag) continue;
    channels.push(channel);
    remainders.push(Math.round((values[channel] - Math.round(values[channel])) / log.unit));
  }
  if (channels.length > 0)
    log.add({ ranges, channels: Int32Array.from(channels), values: Int32Array.from(remainders) });
}
