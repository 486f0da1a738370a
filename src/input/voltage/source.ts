// Spectra from voltages: reads blocks ahead, has the pool channelise them, and hands them on in order.
import { awaitedLater } from '../../abort.js';
import { compiledModule } from '../../package.js';
import type { Annotations, Flag, SampleLayout, SpectrumRange, SpectrumSource } from '../../spectra.js';
import { copyBytes } from '../../wasm.js';
import { localRunner } from '../../workers/local-runner.js';
import { localMemory } from '../../workers/memory.js';
import type { TaskRunner, WorkerPool } from '../../workers/pool.js';
import {
  ALIGNED_POINTS,
  type BlockSizes,
  blockSizesOf,
  blocksInFlight,
  samplesPerSpectrum,
} from './blocks.js';
import { type Channelisation, samplesPerPoint } from './channelisation.js';
import { type ChanneliserTask, createTaskHandler } from './channeliser.js';
import { Allocations } from './fft.js';
import { LostDataFiller, omittedFor } from './lost-data.js';
import { borrowTables, bytesOfPoints, LANES, paddedChannels } from './tables.js';
import type { VoltageReader, Voltages } from './voltages.js';

/** Where in a file to look for a mean, if a read starts among lost data. */
const TRIED_FRACTIONS = [0.5, 0.25, 0.75, 0.125, 0.875, 0, 0.99];

type Buffers = Pick<ChanneliserTask, 'voltages' | 'output' | 'totals'>;

export function layoutOf(plan: Channelisation): SampleLayout {
  return { sampleType: 'f32', channels: plan.frequenciesMhz.length, ifs: 1, summedIfs: [0] };
}

/** Blocks lie on one grid from the start of the data, so that no result depends on threads or on the length of reads. */
export class ChannelisedSource implements SpectrumSource {
  readonly layout: SampleLayout;
  readonly spectra: number | undefined;
  private readonly allocations: Allocations;
  private readonly runner: TaskRunner<ChanneliserTask, void>;
  private readonly sizes: BlockSizes;
  private readonly tables: ReturnType<typeof borrowTables>;
  private readonly unused: Buffers[] = [];
  /** Blocks in the making, in order. One past the end of a stream has no spectra. */
  private readonly ahead: Promise<ChanneliserTask>[] = [];
  private reader?: Promise<VoltageReader>;
  private lastRead: Promise<unknown> = Promise.resolve();
  private current?: { readonly task: ChanneliserTask; readonly flags: readonly Flag[]; taken: number };
  private nextSpectrum: number;
  private endSpectrum: number;
  private hasSoughtMeans = false;
  private closing?: Promise<void>;

  constructor(
    private readonly voltages: Voltages,
    private readonly plan: Channelisation,
    range: SpectrumRange,
    private readonly pool?: WorkerPool,
    private readonly filler = new LostDataFiller(plan),
  ) {
    this.layout = layoutOf(plan);
    this.spectra = voltages.samples === undefined ? undefined : range.end - range.first;
    this.nextSpectrum = range.first;
    this.endSpectrum = range.end;
    const sizes = blockSizesOf(plan);
    this.sizes = sizes;
    const allocations = new Allocations(pool?.memory ?? localMemory());
    this.allocations = allocations;
    this.tables = borrowTables(plan, pool, allocations.memory);
    const blocks = Math.ceil((range.end - range.first) / sizes.spectra) + 1;
    for (let count = Math.min(blocks, pool ? blocksInFlight(pool.threads) : 2); count > 0; count--) {
      this.unused.push({
        voltages: Array.from({ length: plan.format.threads }, () => allocations.zeros(sizes.voltageBytes)),
        output: allocations.zeros(sizes.outputBytes),
        totals: allocations.zeros(sizes.totalsBytes),
      });
    }
    const config = { plan, tables: this.tables.tables };
    this.runner =
      pool?.open(compiledModule('input/voltage/channeliser.js'), config) ??
      localRunner(createTaskHandler(config, { thread: 0, memory: allocations.memory.wasm }));
  }

  async read(target: Uint8Array, annotations?: Annotations): Promise<number> {
    const spectrumBytes = 4 * this.layout.channels;
    const stride = 4 * paddedChannels(this.plan);
    const wanted = Math.floor(target.length / spectrumBytes);
    let count = 0;
    while (count < wanted) {
      this.current ??= await this.nextBlock();
      if (!this.current || this.closing) break;
      const { task, flags, taken } = this.current;
      const part = Math.min(wanted - count, task.spectra - taken);
      const run = stride === spectrumBytes ? part : 1;
      for (let done = 0; done < part; done += run) {
        const bytes = new Uint8Array(
          this.allocations.memory.buffer,
          task.output + (taken + done) * stride,
          run * spectrumBytes,
        );
        copyBytes(bytes, target, (count + done) * spectrumBytes);
      }
      for (const flag of flags) {
        const [first, end] = [Math.max(0, flag.first - taken), Math.min(part, flag.end - taken)];
        if (end > first) annotations?.flags.push({ ...flag, first: count + first, end: count + end });
      }
      count += part;
      this.current.taken += part;
      if (this.current.taken < task.spectra) break;
      this.unused.push(task);
      this.current = undefined;
    }
    return count;
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      // A failure to open or to read was reported by the `read` that met it, or lies past what was wanted.
      await this.reader?.then(
        (reader) => reader.close(),
        () => {},
      );
      await Promise.allSettled(this.ahead);
      this.runner.close();
      this.tables.release();
      this.allocations.free();
    })();
    return this.closing;
  }

  private async nextBlock(): Promise<ChannelisedSource['current']> {
    while (!this.closing && this.nextSpectrum < this.endSpectrum && this.unused.length > 0) {
      const first = this.nextSpectrum;
      this.nextSpectrum = Math.min(
        this.endSpectrum,
        first - (first % this.sizes.spectra) + this.sizes.spectra,
      );
      const range = { first, end: this.nextSpectrum };
      const buffers = this.unused.pop() as Buffers;
      const reading = this.lastRead.then(() => this.readBlock(range, buffers));
      this.lastRead = reading;
      this.ahead.push(awaitedLater(reading.then((task) => this.channelise(task))));
    }
    const task = await this.ahead[0];
    if (!task?.spectra || this.closing) return undefined;
    this.ahead.shift();
    const floats = (address: number, count: number): Float32Array =>
      new Float32Array(this.allocations.memory.buffer, address, count);
    const channels = paddedChannels(this.plan);
    this.filler.measure(task, floats(task.totals, this.plan.format.threads * channels * LANES));
    if (this.filler.lacksMeans && !this.hasSoughtMeans) await this.seekMeans();
    if (this.closing) return undefined;
    return { task, flags: this.filler.fill(task, floats(task.output, task.spectra * channels)), taken: 0 };
  }

  private async readBlock(range: SpectrumRange, buffers: Buffers): Promise<ChanneliserTask> {
    const { plan } = this;
    const { format, integration, segmentFineSamples: rows, channelsPerBand: perBand } = plan;
    const firstSegment = Math.floor((range.first * integration) / rows);
    const groups = Math.ceil(((range.end * integration) / rows - firstSegment) / LANES);
    const startOf = (segment: number): number => segment * rows * perBand - plan.leadPoints;
    const firstPoint = ALIGNED_POINTS * Math.floor(startOf(firstSegment) / ALIGNED_POINTS);
    const endPoint =
      ALIGNED_POINTS *
      Math.ceil((startOf(firstSegment + LANES * groups - 1) + plan.spanPoints) / ALIGNED_POINTS);
    const task = { ...buffers, firstPoint, firstSegment, groups, firstSpectrum: range.first };
    if (this.closing) return { ...task, spectra: 0, omitted: [] };

    const perPoint = samplesPerPoint(format);
    this.reader ??= this.voltages.open(firstPoint * perPoint, this.sizes.points * perPoint);
    const bytes = bytesOfPoints(format, endPoint - firstPoint);
    const { missing, totalSamples = Infinity } = await (await this.reader).read(
      { first: firstPoint * perPoint, end: endPoint * perPoint },
      buffers.voltages.map((address) => new Uint8Array(this.allocations.memory.buffer, address, bytes)),
    );
    this.endSpectrum = Math.min(this.endSpectrum, Math.floor(totalSamples / samplesPerSpectrum(plan)));
    const spectra = Math.max(0, Math.min(range.end, this.endSpectrum) - range.first);
    return { ...task, spectra, omitted: missing.map((ranges) => omittedFor(plan, ranges)) };
  }

  private async channelise(task: ChanneliserTask): Promise<ChanneliserTask> {
    if (task.spectra > 0 && !this.closing)
      await this.runner.run(this.filler.isAllLost(task) ? { ...task, groups: 0 } : task);
    return task;
  }

  /** A file's means can be measured elsewhere in it. Until a stream has some, what it lacks is zero, and flagged. */
  private async seekMeans(): Promise<void> {
    this.hasSoughtMeans = true;
    const spectra = Math.floor((this.voltages.samples ?? 0) / samplesPerSpectrum(this.plan));
    for (const fraction of TRIED_FRACTIONS) {
      if (spectra === 0 || this.closing || !this.filler.lacksMeans) return;
      const first = this.sizes.spectra * Math.floor((fraction * spectra) / this.sizes.spectra);
      const range = { first, end: Math.min(spectra, first + this.sizes.spectra) };
      const probe = new ChannelisedSource(this.voltages, this.plan, range, this.pool, this.filler);
      probe.hasSoughtMeans = true;
      await probe.nextBlock().finally(() => probe.close());
    }
  }
}
