// A worker's part of channelising: one block of packed voltages to spectra, four segments at a time.
import { compileKernels, instantiateKernels } from '../../wasm.js';
import type { TaskHandler, ThreadContext } from '../../workers/pool.js';
import { type Channelisation, samplesPerPoint } from './channelisation.js';
import { POINT_BYTES } from './fft.js';
import { bytesOfPoints, LANES, paddedChannels, type Tables, VECTOR_BYTES } from './tables.js';
import type { SampleRange } from './voltages.js';

export interface ChanneliserConfig {
  readonly plan: Channelisation;
  readonly tables: Tables;
}

/** Points and fine samples count from the start of the data. */
export interface ChanneliserTask {
  /** [input thread] the address of its bytes, which start with point `firstPoint`. */
  readonly voltages: readonly number[];
  readonly firstPoint: number;
  readonly firstSegment: number;
  /** Of four segments each. */
  readonly groups: number;
  readonly firstSpectrum: number;
  readonly spectra: number;
  /** [input thread] the points to take as zero in coherent dedispersion, or else the fine samples to leave out. */
  readonly omitted: readonly (readonly SampleRange[])[];
  /** The address of f32 [spectrum][padded channel]. */
  readonly output: number;
  /** The address of f32 [input thread][padded channel][lane]: the power of all groups, for filling what is lost. */
  readonly totals: number;
}

type Kernels = Record<
  'decode' | 'gather' | 'applyTaps' | 'fft' | 'splitReal' | 'dechirp' | 'detect' | 'integrate',
  (...addressesAndCounts: number[]) => void
>;

export function createTaskHandler(
  config: ChanneliserConfig,
  context: ThreadContext,
): TaskHandler<ChanneliserTask, void> {
  const channeliser = new Channeliser(config.plan, config.tables, context);
  return (task) => channeliser.run(task);
}

class Channeliser {
  private readonly kernels: Kernels;
  private readonly scratch: Tables['scratch'][number];
  private readonly memory: WebAssembly.Memory;
  /** Makes a fine sample's mean the variance of a voltage, whatever the transforms. */
  private readonly weight: number;
  private floats = new Float32Array(0) as Float32Array;
  private hasFullWeights = false;

  constructor(
    private readonly plan: Channelisation,
    private readonly tables: Tables,
    { thread, memory }: ThreadContext,
  ) {
    this.kernels = instantiateKernels<Kernels>(compileKernels('channelise'), memory);
    this.scratch = tables.scratch[thread];
    this.memory = memory;
    const gain = tables.length * samplesPerPoint(plan.format) * (plan.coherent?.binsPerChannel ?? 1);
    this.weight = 1 / (tables.split ? 4 * gain : gain);
  }

  run(task: ChanneliserTask): void {
    const { plan, tables, kernels, scratch } = this;
    const { format, segmentFineSamples: rows, integration } = plan;
    const channels = paddedChannels(plan);
    this.floats = new Float32Array(this.memory.buffer);
    // Another source's tasks may have used this scratch space meanwhile.
    this.hasFullWeights = false;
    this.floats.fill(0, task.output / 4, task.output / 4 + task.spectra * channels);
    this.floats.fill(0, task.totals / 4, task.totals / 4 + format.threads * channels * LANES);
    for (let group = 0; group < task.groups; group++) {
      const firstFine = (task.firstSegment + LANES * group) * rows;
      for (let thread = 0; thread < format.threads; thread++) {
        if (tables.bins[thread].count === 0) continue;
        const totals = task.totals + thread * channels * VECTOR_BYTES;
        this.setWeights(plan.coherent ? [] : task.omitted[thread], firstFine);
        this.transform(task, thread, firstFine * plan.channelsPerBand - plan.leadPoints);
        if (tables.coherent) this.detectCoherently(thread, totals, tables.coherent);
        else this.detect(scratch.points, tables.bins[thread].address, tables.bins[thread].count, totals);
      }
      const first = firstFine - task.firstSpectrum * integration;
      const samples = task.spectra * integration;
      kernels.integrate(
        scratch.power,
        tables.powerStride,
        rows,
        channels,
        first,
        samples,
        integration,
        task.output,
      );
    }
  }

  private setWeights(omitted: readonly SampleRange[], firstFine: number): void {
    const rows = this.plan.segmentFineSamples;
    const at = this.scratch.weights / 4;
    if (!this.hasFullWeights) this.floats.fill(this.weight, at, at + LANES * rows);
    this.hasFullWeights = true;
    for (const { first, end } of omitted) {
      for (
        let fine = Math.max(0, first - firstFine);
        fine < Math.min(LANES * rows, end - firstFine);
        fine++
      ) {
        this.floats[at + LANES * (fine % rows) + Math.floor(fine / rows)] = 0;
        this.hasFullWeights = false;
      }
    }
  }

  /** Leaves the spectra of four segments in `scratch.points`. */
  private transform(task: ChanneliserTask, thread: number, firstPoint: number): void {
    const { plan, kernels, scratch } = this;
    const { format, spanPoints, channelsPerBand: perBand, segmentFineSamples: rows } = plan;
    const { levels, length, stages, split, window } = this.tables;
    const { columns } = format;
    const points = (LANES - 1) * rows * perBand + spanPoints;
    // The first point may start within a byte.
    const offset = bytesOfPoints(format, firstPoint - task.firstPoint);
    const bytes = Math.ceil((offset % 1) + bytesOfPoints(format, points));
    kernels.decode(task.voltages[thread] + Math.floor(offset), bytes, format.bits, levels, scratch.decoded);
    const decoded = scratch.decoded + (32 * (offset % 1)) / format.bits;
    if (plan.coherent) {
      const floatOf = (point: number): number =>
        decoded / 4 + 2 * columns * Math.max(0, Math.min(points, point - firstPoint));
      for (const { first, end } of task.omitted[thread]) this.floats.fill(0, floatOf(first), floatOf(end));
    }
    const [laneStride, partStride] = [8 * columns * rows * perBand, format.isComplex ? 4 : 4 * columns];
    kernels.gather(decoded, laneStride, spanPoints / length, length, columns, partStride, scratch.points);
    if (window !== undefined) kernels.applyTaps(scratch.points, rows, columns, length, plan.taps, window);
    const transformed = columns * (plan.coherent ? spanPoints : rows * perBand);
    kernels.fft(scratch.points, transformed, length, stages, scratch.radix);
    if (split) kernels.splitReal(scratch.points, transformed, length, split.places, split.twiddles);
  }

  private detectCoherently(thread: number, totals: number, coherent: NonNullable<Tables['coherent']>): void {
    const { plan, kernels, scratch } = this;
    const { format, spanPoints, channelsPerBand: perBand } = plan;
    const bins = spanPoints / perBand;
    const words = new Uint32Array(this.floats.buffer);
    let entry = this.tables.bins[thread].address;
    for (let column = 0; column < format.columns; column++) {
      if (plan.bandOfStream[thread * format.columns + column] < 0) continue;
      const spectrum = scratch.points + POINT_BYTES * column * spanPoints;
      for (let index = 0; index < perBand; index++, entry += 8) {
        const chirp = coherent.chirp + (8 * bins * words[entry / 4 + 1]) / VECTOR_BYTES;
        kernels.dechirp(spectrum, coherent.places + 4 * bins * index, bins, chirp, scratch.inverse);
        kernels.fft(scratch.inverse, bins, bins, coherent.stages, scratch.radix);
        this.detect(scratch.inverse, entry, 1, totals);
      }
    }
  }

  private detect(points: number, bins: number, count: number, totals: number): void {
    const { rowPlaces, powerStride } = this.tables;
    const { weights, power } = this.scratch;
    this.kernels.detect(
      points,
      bins,
      count,
      rowPlaces,
      weights,
      this.plan.segmentFineSamples,
      power,
      powerStride,
      totals,
    );
  }
}
