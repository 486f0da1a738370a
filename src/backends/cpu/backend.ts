import { compiledModule } from '../../package.js';
import { bytesPerSpectrum, type SpectrumSource } from '../../spectra.js';
import { THREAD_BYTES, type WorkerPool } from '../../workers/pool.js';
import type { Backend, Job, RunControl, RunStatistics } from '../backend.js';
import { ChunkReader } from '../blocks.js';
import { JobRemainders } from '../remainders.js';
import { type Sink, sinkSpecs } from '../sink.js';
import { sharedStepSeconds, totalStepSeconds } from '../trial-writer.js';
import { bytesOf, type LaidOutJob, layOut } from './layout.js';
import { BlockQueue } from './queue.js';
import { Stepper, type SumTask, type UnpackTask } from './steps.js';
import type { CpuWorkerConfig } from './worker.js';

/** WebAssembly SIMD on the pool's threads. The pool stays its owner's to close. */
export function createCpuBackend(pool: WorkerPool): Backend {
  return {
    kind: 'cpu',
    description: `CPU, ${pool.threads} ${pool.threads === 1 ? 'thread' : 'threads'}`,
    memoryNeededBytes: (job) => cpuMemoryBytes(job, pool.threads),
    run: (job, source, sinks, control = {}) => runJob(pool, job, source, sinks, control),
    async close() {},
  };
}

async function runJob(
  pool: WorkerPool,
  job: Job,
  source: SpectrumSource,
  sinks: readonly Sink[],
  { signal, onProgress }: RunControl,
): Promise<RunStatistics> {
  const { memory } = pool;
  const { layout, programs } = laidOutOnce(job, pool.threads);
  const base = memory.allocate(layout.bytes);
  for (const { address, words } of programs)
    new Uint32Array(memory.buffer, base + address, words.length).set(words);
  const stepSeconds = sharedStepSeconds(pool.threads);
  const turns = layout.passes.map(({ trials }) => new Int32Array(new SharedArrayBuffer(4 * trials.length)));
  const isStopped = new Int32Array(new SharedArrayBuffer(4));
  const runner = pool.open<CpuWorkerConfig, UnpackTask | SumTask, unknown[]>(
    compiledModule('backends/cpu/worker.js'),
    { layout, base, sinks: sinkSpecs(sinks), stepSeconds, turns, isStopped },
  );
  const chunkBytes = layout.chunkSpectra * bytesPerSpectrum(layout.samples);
  const buffers = layout.chunks.map((address) => new Uint8Array(memory.buffer, base + address, chunkBytes));
  const reader = new ChunkReader(source, buffers, layout.chunkSpectra);
  const stepper = new Stepper(layout, job.passes);
  const remainders = new JobRemainders(job, memory);
  const queue = new BlockQueue(runner, sinks, isStopped, signal);
  // Where blocks are bounded, the sinks are to get each at once.
  const mostBlocks = job.blockSpectra ? 0 : layout.passes.reduce((total, { depth }) => total + depth + 1, 0);
  try {
    for await (const { buffer, spectra, isLast } of reader.chunks(queue.signal)) {
      const tasks = stepper.unpack(buffer.byteOffset, spectra);
      const slides = (pass: number): boolean => tasks[0].updates[layout.passes[pass].history].keepFrom > 0;
      if (layout.passes.some((_, pass) => slides(pass))) pool.trace?.barrier();
      await queue.summed(slides);
      await runner.runAll(tasks, queue.signal);
      const nextBlocks = () => stepper.nextBlocks(isLast, source.spectra);
      for (let blocks = nextBlocks(); blocks.length > 0; blocks = nextBlocks()) {
        for (const block of blocks) {
          const added = remainders.of(block, layout.passes[block.pass].sweeps);
          queue.add(block, stepper.sum(block, added), () => remainders.release(added));
        }
        await queue.deliveredBut(mostBlocks);
      }
      if (isLast) await queue.deliveredBut(0);
      onProgress?.(stepper.spectra);
    }
    return {
      spectra: stepper.spectra,
      stepSeconds: { read: reader.waitedSeconds, ...totalStepSeconds(stepSeconds) },
    };
  } finally {
    await queue.abandon();
    runner.close();
    remainders.close();
    const free = (): void => memory.free(base);
    // After a failure a read may still be filling its buffer, and one from a pipe may never end.
    reader.reading.then(free, free);
  }
}

/** What `memoryNeededBytes` would say, without starting threads. */
export function cpuMemoryBytes(job: Job, threads: number): number {
  return bytesOf(laidOutOnce(job, threads)) + threads * THREAD_BYTES;
}

const layouts = new WeakMap<Job, LaidOutJob>();

/** A job is sized before it is run, and laying it out takes a while. */
function laidOutOnce(job: Job, threads: number): LaidOutJob {
  const known = layouts.get(job);
  if (known?.layout.threads.length === threads) return known;
  const laidOut = layOut({ ...job, memoryBytes: job.memoryBytes - threads * THREAD_BYTES }, threads);
  layouts.set(job, laidOut);
  return laidOut;
}
