import { bytesPerSpectrum, type SpectrumSource } from '../../spectra.js';
import { awaitedLater, untilAborted } from '../abort.js';
import type { RunControl } from '../backend.js';
import { advance, type Consumer } from '../consumer.js';
import type { Banks } from './banks.js';
import { BlockCutter } from './blocks.js';
import { wholeWordBytes } from './buffers.js';
import type { Deliveries } from './deliveries.js';
import type { DeviceSink } from './device-sink.js';
import { type Layout, RESULTS_IN_FLIGHT, type Task } from './layout.js';
import type { Recorder } from './recorder.js';
import type { Sums } from './sums.js';

export interface DeviceJob {
  readonly recorder: Recorder;
  readonly banks: Banks;
  readonly sums: Sums;
  readonly sinks: readonly DeviceSink[];
}

export interface Streamed {
  readonly spectra: number;
  /** Spent waiting for the source. */
  readonly readSeconds: number;
}

/** Feeds the devices. It waits for them only when enough is queued, so reading, computing and delivering overlap. */
export async function stream(
  layout: Layout,
  devices: readonly DeviceJob[],
  source: SpectrumSource,
  consumers: readonly Consumer[],
  deliveries: Deliveries,
  onProgress: RunControl['onProgress'],
): Promise<Streamed> {
  const spectrumBytes = bytesPerSpectrum(layout.samples);
  const chunks = [0, 1].map(() => new Uint8Array(layout.chunkBytes));
  const readInto = (chunk: Uint8Array): Promise<number> =>
    awaitedLater(source.read(chunk.subarray(0, layout.chunkSpectra * spectrumBytes)));
  const cutter = new BlockCutter(layout);
  const turns = layout.passes.map(({ tasks }) => inTurns(tasks));
  /** [chunk on its way] settles when every device is through with it. */
  const uploads: Promise<unknown>[] = [];
  let spectra = 0;
  let readMs = 0;
  let reading = readInto(chunks[0]);

  for (let chunk = 0, hasEnded = false; !hasEnded; chunk = 1 - chunk) {
    const beforeMs = performance.now();
    const count = await untilAborted(reading, deliveries.signal);
    readMs += performance.now() - beforeMs;
    hasEnded = count < layout.chunkSpectra;
    if (!hasEnded) reading = readInto(chunks[1 - chunk]);
    const packed = chunks[chunk].subarray(0, wholeWordBytes(count * spectrumBytes));
    for (const { banks } of count > 0 ? devices : []) banks.append(packed, spectra, spectra + count);
    spectra += count;

    for (const block of cutter.blocksUpTo(spectra, hasEnded)) {
      for (const task of turns[block.pass]) {
        const { sums, sinks } = devices[task.device];
        const output = sums.record(task, block);
        for (const sink of sinks) await sink.write(task, block, output);
      }
      deliveries.queue(() =>
        advance(consumers, block.pass, block.last ? Infinity : block.start + block.samples),
      );
    }

    const done = spectra;
    const upload = awaitedLater(Promise.all(devices.map(({ recorder }) => recorder.finished())));
    deliveries.queue(() => upload.then(() => onProgress?.(done)));
    if (uploads.push(upload) === RESULTS_IN_FLIGHT)
      await untilAborted(Promise.resolve(uploads.shift()), deliveries.signal);
  }
  await deliveries.finish();
  return { spectra, readSeconds: readMs / 1000 };
}

/** Each device's first task, then each one's second, and so on, so that none waits for another's results. */
function inTurns(tasks: readonly Task[]): Task[] {
  const counts: number[] = [];
  const ranked = tasks.map((task) => {
    counts[task.device] = (counts[task.device] ?? 0) + 1;
    return { task, turn: counts[task.device] };
  });
  return ranked.sort((a, b) => a.turn - b.turn).map(({ task }) => task);
}
