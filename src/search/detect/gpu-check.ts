import type { Backend } from '../../backends/backend.js';
import { randomSpectra } from '../../backends/gpu/self-test.js';
import { memorySource } from '../../spectra.js';
import { boxcarLevels, type Peak, unpackPeaks } from './boxcars.js';
import { detectorSink } from './cpu.js';
import { referencePeaks } from './reference.js';

/** Among integers, rounding would decide between boxcars of equal S/N. */
const LAYOUT = { sampleType: 'f32', channels: 1, ifs: 1, summedIfs: [0] } as const;
const SPECTRA = 5000;
/** [start, width] */
const PULSES = [
  [700, 1],
  [2040, 12],
  [3300, 90],
  [4990, 5],
];
const THRESHOLD = 4;
const SNR_TOLERANCE = 0.01;

/** Searches noise with a few pulses on the device, and compares the peaks with those of the plain definition. */
export async function checkDeviceSink(backend: Backend): Promise<string | undefined> {
  const bytes = randomSpectra(LAYOUT, SPECTRA);
  const samples = new Float32Array(bytes.buffer);
  for (const [start, width] of PULSES) {
    for (let at = start; at < start + width; at++) samples[at] += 75 / Math.sqrt(width);
  }
  const levels = boxcarLevels(200);
  const expected = referencePeaks(samples, levels, THRESHOLD);

  const found: Peak[] = [];
  const sink = {
    ...detectorSink({ threshold: THRESHOLD, levels: [levels] }),
    receive: (peaks: Float64Array) => void found.push(...unpackPeaks(peaks)),
  };
  const copy = { rowStarts: Int32Array.of(0, 1), sources: Int32Array.of(0), delays: Int32Array.of(0) };
  const passes = [{ downsample: 1, schedule: { stages: [copy] }, trials: Int32Array.of(0) }];
  const job = { layout: LAYOUT, passes, memoryBytes: Infinity, blockSpectra: 1500 };
  await backend.run(job, memorySource(LAYOUT, bytes), [sink]);

  const missed = expected.find(
    ({ start, width, snr }) =>
      !found.some(
        (peak) =>
          peak.start === start && peak.width === width && Math.abs(peak.snr / snr - 1) < SNR_TOLERANCE,
      ),
  );
  if (missed) return `it missed a pulse of S/N ${missed.snr.toFixed(1)}`;
  return found.length === expected.length
    ? undefined
    : `it found ${found.length} peaks, not ${expected.length}`;
}
