import { type Lane, stageLanes } from '../../algorithms/lanes.js';
import { sweepSamples } from '../../algorithms/schedule.js';
import { largest } from '../../numbers.js';
import type { SampleLayout } from '../../spectra.js';
import type { Job, JobPass } from '../backend.js';
import { GpuError } from './adapters.js';
import { type HistorySizes, sizeHistories } from './history.js';
import { divideByCost, placeTrials, rowBytes, type TaskLimits } from './placement.js';
import type { Settings } from './settings.js';
import { compile, type GeneralKernel, type SumTable } from './table.js';

/** Results of one device that may be on their way to the sinks while it computes the next. */
export const RESULTS_IN_FLIGHT = 3;
const SHORTEST_BLOCK_SAMPLES = 128;
/** A stage's rows for one task take this much for each sample of the block: 64 MiB by default. */
const STAGE_BYTES_PER_SAMPLE = 8192;
/** A device does not tell how much memory it has, so no more than this is taken for speed alone. */
const AMPLE_BYTES_PER_DEVICE = 2 ** 30;
const WIDER_LANES: readonly Lane[] = ['u8', 'u16', 'u32', 'f32'];

/** Neighbouring trials of a pass, which one device computes together. */
export interface GpuTask extends SumTable {
  readonly pass: number;
  readonly device: number;
  readonly firstTrial: number;
  readonly endTrial: number;
}

export type ForcedKernel = (pass: number, stage: number) => GeneralKernel | undefined;

export interface GpuPass {
  readonly history: number;
  /** [stage + 1] the history's lane, then each stage's. */
  readonly lanes: readonly Lane[];
  readonly outputLane: Lane;
  /** Bytes from one trial's block to the next one's. */
  readonly outputStride: number;
  /** [trial of the pass], like the next. */
  readonly trials: Int32Array;
  readonly sweeps: Float64Array;
  readonly tasks: readonly GpuTask[];
}

export interface GpuLayout extends HistorySizes {
  readonly samples: SampleLayout;
  /** [device] */
  readonly settings: readonly Settings[];
  readonly passes: readonly GpuPass[];
  /** Of each of the two buffers that the stages write in turn. */
  readonly stageBytes: number;
  /** Of the largest task's trials. */
  readonly outputBytes: number;
  /** What a sink on a device may take to work on them. */
  readonly sinkBytes: number;
  /** On the host and all devices, since an integrated GPU takes the host's memory. */
  readonly bytes: number;
}

/** The longest blocks that fit in the job's memory, or else the shortest that fit the devices. */
export function layOut(
  job: Job,
  settings: readonly Settings[],
  bufferBytes: number,
  forced?: ForcedKernel,
): GpuLayout {
  const sweeps = job.passes.map((pass) => sweepSamples(pass.schedule));
  const sizesFor = (block: number): HistorySizes =>
    sizeHistories(job, sweeps.map(largest), block, bufferBytes);
  const ampleBytes = Math.max(AMPLE_BYTES_PER_DEVICE, 1.5 * sizesFor(SHORTEST_BLOCK_SAMPLES).historyBytes);
  const budgetBytes = Math.min(job.memoryBytes, settings.length * ampleBytes);
  const longest = Math.min(...settings.map((each) => each.blockSamples));
  for (let block = longest; block >= SHORTEST_BLOCK_SAMPLES; block /= 2) {
    const sizes = sizesFor(block);
    const isAffordable = (bytes: number): boolean => bytes <= budgetBytes || block === SHORTEST_BLOCK_SAMPLES;
    if (sizes.pageColumns === 0 || !isAffordable(settings.length * sizes.historyBytes)) continue;
    const preferredBytes = Math.min(bufferBytes, block * STAGE_BYTES_PER_SAMPLE);
    const layout = layOutTasks(job, sizes, sweeps, settings, { preferredBytes, bufferBytes }, forced);
    if (layout.stageBytes <= bufferBytes && isAffordable(layout.bytes)) return layout;
  }
  throw new GpuError(
    `one channel's sweep, or one trial's rows, do not fit in a GPU buffer of ${bufferBytes} bytes; ` +
      'lower the highest DM, or scrunch more',
  );
}

function layOutTasks(
  job: Job,
  sizes: HistorySizes,
  sweeps: readonly Float64Array[],
  settings: readonly Settings[],
  limits: TaskLimits,
  forced?: ForcedKernel,
): GpuLayout {
  const shapes = job.passes.map((pass, index) => {
    const history = sizes.histories.findIndex(({ downsample }) => downsample === pass.downsample);
    const { lane, ringWords } = sizes.histories[history];
    const lanes = lanesOf(job, pass, lane);
    const blockSamples = sizes.blockSamples[index];
    return {
      schedule: pass.schedule,
      history,
      lanes,
      blockSamples,
      pageColumns: sizes.pageColumns,
      ringWords,
    };
  });
  const placed = job.passes.flatMap(({ trials, downsample }, pass) =>
    placeTrials(shapes[pass], trials.length, settings.length, limits).map((placement) => ({
      pass,
      placement,
      cost: placement.terms / downsample,
    })),
  );
  const owners = divideByCost(
    placed.map(({ cost }) => cost),
    settings.length,
  );
  const tasks = placed.map(({ pass, placement }, index): GpuTask => {
    const { firstTrial, endTrial } = placement;
    const device = owners[index];
    const program = compile(shapes[pass], placement, settings[device], (stage) => forced?.(pass, stage));
    return { pass, device, firstTrial, endTrial, ...program };
  });
  const passes = shapes.map(({ history, lanes, blockSamples }, pass): GpuPass => {
    const outputLane = lanes[lanes.length - 1];
    return {
      history,
      lanes,
      outputLane,
      outputStride: rowBytes(blockSamples, outputLane),
      trials: job.passes[pass].trials,
      sweeps: sweeps[pass],
      tasks: tasks.filter((task) => task.pass === pass),
    };
  });
  const stageBytes = largest(placed.map(({ placement }) => placement.bytes));
  const outputBytes = largest(
    tasks.map((task) => (task.endTrial - task.firstTrial) * passes[task.pass].outputStride),
  );
  const sinkBytes = 2 * outputBytes;
  // The driver keeps a copy of each chunk on its way, and the host has two more, the tables and two outputs.
  const perDevice =
    sizes.historyBytes +
    2 * stageBytes +
    sinkBytes +
    RESULTS_IN_FLIGHT * (sizes.chunkBytes + outputBytes) +
    sizes.chunkBytes;
  const tableBytes = tasks.reduce((total, { table }) => total + table.byteLength, 0);
  const bytes = settings.length * perDevice + 2 * (sizes.chunkBytes + tableBytes + outputBytes);
  return { ...sizes, samples: job.layout, settings, passes, stageBytes, outputBytes, sinkBytes, bytes };
}

/** No stage is narrower than the one before, which may have wide rows that nothing uses. */
function lanesOf(job: Job, { schedule, downsample }: JobPass, historyLane: Lane): Lane[] {
  const lanes = [historyLane];
  for (const lane of stageLanes(schedule, job.layout.sampleType, downsample)) {
    lanes.push(
      WIDER_LANES[Math.max(WIDER_LANES.indexOf(lane), WIDER_LANES.indexOf(lanes[lanes.length - 1]))],
    );
  }
  return lanes;
}
