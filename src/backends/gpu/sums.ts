import { LANE_BYTES } from '../../algorithms/lanes.js';
import type { PassBlock } from '../blocks.js';
import { type DeviceHistories, ringPosition } from './history.js';
import type { GpuLayout, GpuTask } from './layout.js';
import { laneConstants } from './pipelines.js';
import type { Recorder } from './recorder.js';
import { OVERREAD_BYTES } from './settings.js';

/** Runs the stages of one device's tasks. */
export class Sums {
  private readonly stageBuffers: readonly GPUBuffer[];
  private readonly tables: ReadonlyMap<GpuTask, GPUBuffer>;

  constructor(
    private readonly recorder: Recorder,
    private readonly layout: GpuLayout,
    private readonly histories: DeviceHistories,
    tasks: readonly GpuTask[],
  ) {
    this.stageBuffers = [0, 1].map(() => recorder.buffers.create(layout.stageBytes + OVERREAD_BYTES));
    this.tables = new Map(tasks.map((task) => [task, recorder.tableOf(task.table)]));
  }

  /** Returns the buffer in which the task's trials will lie, until the next call. */
  record(task: GpuTask, block: PassBlock): GPUBuffer {
    const { lanes, history: historyIndex } = this.layout.passes[task.pass];
    const history = this.layout.histories[historyIndex];
    const { threads, rows, words, tiledTerms, spreadWords } = this.layout.settings[task.device];
    for (const launch of block.samples > 0 ? task.launches : []) {
      const { stage, kernel } = launch;
      const groupSamples = (threads * words * 4) / LANE_BYTES[lanes[stage]];
      const constants = {
        ...laneConstants(lanes[stage], lanes[stage + 1]),
        THREADS: threads,
        ROWS: rows,
        WORDS: words,
        ...(kernel === 'sum-tiled' && { TERMS_AT_ONCE: tiledTerms, SPREAD_WORDS: spreadWords }),
      };
      const input =
        stage === 0 ? this.histories.pages[historyIndex][launch.page] : this.stageBuffers[(stage + 1) % 2];
      const ring = stage === 0 ? [ringPosition(history, block.inputStart), history.ringWords] : [0, 0];
      this.recorder.dispatch({
        step: 'sum',
        kernel: { files: ['lanes', 'sum', kernel], constants },
        reads: [this.tables.get(task) as GPUBuffer, input],
        writes: [this.stageBuffers[stage % 2]],
        params: [launch.firstRow, launch.rows, block.samples, ...ring],
        groups: [Math.ceil((block.samples + launch.extraSamples) / groupSamples), launch.groups],
        additionsPerGroup: groupSamples * rows * launch.terms,
      });
    }
    return this.stageBuffers[lanes.length % 2];
  }
}
