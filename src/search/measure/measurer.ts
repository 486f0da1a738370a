import type { FlagLog } from '../../clean/flags.js';
import type { Observation } from '../../input/observation.js';
import { compiledModule } from '../../package.js';
import { bytesPerSpectrum, type SampleLayout, type SpectrumRange } from '../../spectra.js';
import type { TaskRunner, WorkerPool } from '../../workers/pool.js';
import { cutoutBytes, OVERRUN_BYTES } from './cutout.js';
import {
  isUnresolved,
  type Measurement,
  type MeasuringSetup,
  MOST_BINS,
  type Pulse,
  PulseMeter,
} from './pulse.js';
import { type MeasuringConfig, type MeasuringTask, scratchBytes } from './worker.js';

const CHUNK_BYTES = 4 * 2 ** 20;
/** Of the cut-outs that are filled from one reading of the input. */
const BATCH_BYTES = 16 * 2 ** 20;
/** See `ThreadLimits`. */
const WARM_UP_SECONDS = 0.2;

function chunkSpectraOf(layout: SampleLayout): number {
  return Math.ceil(CHUNK_BYTES / bytesPerSpectrum(layout));
}

export function measuringBytes(layout: SampleLayout, threads: number): number {
  const chunkBytes = chunkSpectraOf(layout) * bytesPerSpectrum(layout);
  return (
    threads * scratchBytes(layout) +
    chunkBytes +
    Math.max(BATCH_BYTES, cutoutBytes(layout.channels, MOST_BINS))
  );
}

/** A pulse that is to be measured, and the spectra that takes. */
interface Request extends SpectrumRange, Pick<MeasuringTask, 'pulse' | 'centre'> {
  readonly index: number;
  readonly bytes: number;
}

/** Reads the input again around pulses, and has the pool measure them. Neighbouring pulses share a reading. */
export class Measurer {
  private readonly meter: PulseMeter;
  private readonly scratch: number;
  private readonly runner: TaskRunner<MeasuringTask, Measurement | undefined>;

  constructor(
    private readonly input: Pick<Observation, 'layout' | 'open'> & Partial<Pick<Observation, 'spectra'>>,
    private readonly flags: Pick<FlagLog, 'within'>,
    setup: MeasuringSetup,
    private readonly pool: WorkerPool,
  ) {
    const { layout } = input;
    this.meter = new PulseMeter(setup);
    this.scratch = pool.memory.allocate(pool.threads * scratchBytes(layout));
    const config: MeasuringConfig = { ...setup, layout, scratch: this.scratch };
    this.runner = pool.open(compiledModule('search/measure/worker.js'), config, {
      warmUpSeconds: WARM_UP_SECONDS,
    });
  }

  /** The spectra that must have been read, and cleaned, before these pulses can be measured. */
  endOf(pulses: readonly Pulse[]): number {
    return pulses.reduce((end, pulse) => Math.max(end, this.meter.shapeFor(pulse).end), 0);
  }

  /** [pulse]. Calls must not overlap. */
  async measure(pulses: readonly Pulse[], signal?: AbortSignal): Promise<Measurement[]> {
    const results: Measurement[] = [];
    const requestOf = (pulse: Pulse, index: number): Request => {
      const detected = pulses[index];
      const { first, end, bins } = this.meter.shapeFor(pulse);
      // A second look keeps to the spectra of the first, which are all that a stream is sure to have.
      const allowed = this.meter.shapeFor(detected);
      const within = (spectrum: number): number =>
        Math.max(0, allowed.first, Math.min(allowed.end, spectrum));
      const bytes = cutoutBytes(this.input.layout.channels, bins);
      const centre = detected.start + detected.width / 2;
      return { pulse, centre, index, bytes, first: within(first), end: within(end) };
    };
    for (let requests = pulses.map(requestOf); requests.length > 0; ) {
      for (const batch of batchesOf(requests)) await this.measureBatch(batch, results, signal);
      requests = requests
        .filter(({ pulse, index }) => isUnresolved(pulse, results[index]))
        .map(({ index }) => requestOf(results[index], index));
    }
    return results;
  }

  /** Only once no call is under way. */
  close(): void {
    this.runner.close();
    this.pool.memory.free(this.scratch);
  }

  private async measureBatch(
    batch: readonly Request[],
    results: Measurement[],
    signal?: AbortSignal,
  ): Promise<void> {
    const { memory } = this.pool;
    const { layout } = this.input;
    const end = Math.min(this.input.spectra ?? Infinity, Math.max(...batch.map((request) => request.end)));
    const range = { first: Math.min(batch[0].first, end), end };
    const mostSpectra = chunkSpectraOf(layout);
    const chunkSpectra = Math.max(1, Math.min(range.end - range.first, mostSpectra));
    const chunkBytes = chunkSpectra * bytesPerSpectrum(layout);
    const address = memory.allocate(chunkBytes + OVERRUN_BYTES, { isCleared: false });
    const open = batch.map((request) => ({
      ...request,
      address: memory.allocate(request.bytes, { isCleared: false }),
      flags: this.meter.flagsToApply(request.pulse, this.flags.within(request.first, request.end)),
    }));
    const addresses = [address, ...open.map((request) => request.address)];
    const source = await this.input.open(range, this.pool);
    try {
      for (let last = range.first, waiting = open; waiting.length > 0; ) {
        const first = last;
        // Sums of floats are rounded where a chunk ends, so that must not depend on which pulses share the reading.
        const wanted = Math.min(chunkSpectra, mostSpectra - (first % mostSpectra));
        const spectra = await source.read(
          new Uint8Array(memory.buffer, address, wanted * bytesPerSpectrum(layout)),
        );
        last = first + spectra;
        const isDone = ({ end }: Request): boolean => end <= last || spectra < wanted;
        const touched = waiting.filter((request) => request.first < last || isDone(request));
        const tasks = touched.map((request) => {
          const from = Math.max(first, request.first);
          const at = address + (from - first) * bytesPerSpectrum(layout);
          return {
            ...request,
            chunk: { first: from, end: Math.min(last, request.end), address: at },
            isFirst: request.first >= first,
            isLast: isDone(request),
          };
        });
        for (const [at, result] of (await this.runner.runAll(tasks, signal)).entries())
          if (result) results[touched[at].index] = result;
        waiting = waiting.filter((request) => !isDone(request));
      }
    } finally {
      await source.close();
      for (const each of addresses) memory.free(each);
    }
  }
}

/** In order of time, those whose spectra overlap, as far as memory allows. */
function batchesOf(requests: readonly Request[]): Request[][] {
  const batches: Request[][] = [];
  let [bytes, end] = [0, -1];
  for (const request of requests.toSorted((a, b) => a.first - b.first)) {
    if (request.first > end || bytes + request.bytes > BATCH_BYTES) {
      batches.push([]);
      [bytes, end] = [0, -1];
    }
    batches[batches.length - 1].push(request);
    bytes += request.bytes;
    end = Math.max(end, request.end);
  }
  return batches;
}
