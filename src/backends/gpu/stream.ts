import { awaitedLater, untilAborted } from '../../abort.js';
import { bytesPerSpectrum, type SpectrumSource } from '../../spectra.js';
import type { Job, RunControl } from '../backend.js';
import { BlockCutter, ChunkReader } from '../blocks.js';
import { advance, type Sink } from '../sink.js';
import { wholeWordBytes } from './buffers.js';
import type { DeviceSink, ResultQueue } from './device-sink.js';
import type { DeviceHistories } from './history.js';
import { type GpuLayout, type GpuTask, RESULTS_IN_FLIGHT } from './layout.js';
import type { Recorder } from './recorder.js';
import type { Sums } from './sums.js';

export interface DeviceJob {
  readonly recorder: Recorder;
  readonly histories: DeviceHistories;
  readonly sums: Sums;
  readonly deviceSinks: readonly DeviceSink[];
}

export interface Streamed {
  readonly spectra: number;
  /** Spent waiting for the source. */
  readonly readSeconds: number;
}

/** Feeds the devices. It waits for them only when enough is queued, so reading, computing and writing overlap. */
export async function stream(
  job: Job,
  layout: GpuLayout,
  devices: readonly DeviceJob[],
  source: SpectrumSource,
  sinks: readonly Sink[],
  results: ResultQueue,
  onProgress: RunControl['onProgress'],
): Promise<Streamed> {
  const spectrumBytes = bytesPerSpectrum(layout.samples);
  const buffers = [0, 1].map(() => new Uint8Array(layout.chunkBytes));
  const reader = new ChunkReader(source, buffers, layout.chunkSpectra);
  const cutters = layout.passes.map(
    ({ sweeps }, pass) => new BlockCutter(pass, job.passes[pass], sweeps, layout.blockSamples[pass]),
  );
  const turns = layout.passes.map(({ tasks }) => inTurns(tasks));
  /** [chunk on its way] settles when every device is through with it. */
  const uploads: Promise<unknown>[] = [];
  let spectra = 0;

  for await (const { buffer, spectra: count, isLast } of reader.chunks(results.signal)) {
    const packed = buffer.subarray(0, wholeWordBytes(count * spectrumBytes));
    for (const { histories } of count > 0 ? devices : []) histories.append(packed, spectra, spectra + count);
    spectra += count;

    for (const [pass, cutter] of cutters.entries()) {
      const next = () => cutter.next(spectra, isLast, source.spectra);
      for (let block = next(); block; block = next()) {
        for (const task of turns[pass]) {
          const { sums, deviceSinks } = devices[task.device];
          const output = sums.record(task, block);
          for (const sink of deviceSinks) await sink.write(task, block, output);
        }
        const { done } = cutter;
        results.enqueue(() => advance(sinks, pass, done));
      }
    }

    const done = spectra;
    const upload = awaitedLater(Promise.all(devices.map(({ recorder }) => recorder.finished())));
    results.enqueue(() => upload.then(() => onProgress?.(done)));
    if (uploads.push(upload) === RESULTS_IN_FLIGHT)
      await untilAborted(Promise.resolve(uploads.shift()), results.signal);
  }
  await results.finish();
  return { spectra, readSeconds: reader.waitedSeconds };
}

/** Each device's first task, then each one's second, and so on, so that none waits for another's results. */
function inTurns(tasks: readonly GpuTask[]): GpuTask[] {
  const counts: number[] = [];
  const ranked = tasks.map((task) => {
    counts[task.device] = (counts[task.device] ?? 0) + 1;
    return { task, turn: counts[task.device] };
  });
  return ranked.sort((a, b) => a.turn - b.turn).map(({ task }) => task);
}
