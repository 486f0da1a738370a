import type { PassBlock } from '../../backends/blocks.js';
import type { DeviceContext, DeviceSink } from '../../backends/gpu/device-sink.js';
import type { GpuTask } from '../../backends/gpu/layout.js';
import type { Sink } from '../../backends/sink.js';
import { largest } from '../../numbers.js';
import { type DetectorSettings, FRAME_SAMPLES, type PackedPeaks } from './boxcars.js';
import { advanceOf, type Batch, dispatchesOf, geometryOf } from './gpu-dispatches.js';

export { checkDeviceSink } from './gpu-check.js';

/** A peak takes four words, and so does the count before them. */
const PEAK_BYTES = 16;
/** Room for one peak in this many samples comes back with the count. Only more than that takes a second trip. */
const SAMPLES_PER_EXPECTED_PEAK = 4096;

interface DeviceBatch extends Batch {
  /** Of the pass. */
  readonly firstTrial: number;
  /** [trial] a `Trial` of detect.wgsl. */
  readonly table: GPUBuffer;
  readonly state: GPUBuffer;
  /** In one block, like the next. */
  readonly mostPeaks: number;
  readonly expectedPeaks: number;
}

export function createDeviceSink(
  sink: Sink<DetectorSettings, PackedPeaks>,
  context: DeviceContext,
): DeviceSink {
  return new DeviceDetector(sink, context);
}

/** Searches time series on the device that made them, and reads back the peaks alone. */
class DeviceDetector implements DeviceSink {
  private readonly batches: ReadonlyMap<GpuTask, readonly DeviceBatch[]>;
  private readonly fresh: GPUBuffer;
  private readonly peaksBytes: number;
  private readonly expectedBytes: number;

  constructor(
    private readonly sink: Sink<DetectorSettings, PackedPeaks>,
    private readonly context: DeviceContext,
  ) {
    this.batches = new Map(context.tasks.map((task) => [task, this.batchesOf(task)]));
    const all = [...this.batches.values()].flat();
    const most = (ofBatch: (batch: DeviceBatch) => number): number => Math.max(1, ...all.map(ofBatch));
    this.fresh = context.recorder.buffers.create(
      4 * most(({ trials, geometry }) => trials * geometry.freshStride),
    );
    this.peaksBytes = PEAK_BYTES * (1 + most(({ mostPeaks }) => mostPeaks));
    this.expectedBytes = PEAK_BYTES * (1 + most(({ expectedPeaks }) => expectedPeaks));
  }

  async write(task: GpuTask, block: PassBlock, output: GPUBuffer): Promise<void> {
    const { recorder, results } = this.context;
    for (const batch of this.batches.get(task) ?? []) {
      const peaks = recorder.buffers.borrow(this.peaksBytes);
      recorder.outsidePass().clearBuffer(peaks, 0, PEAK_BYTES);
      const bindings = { reads: [batch.table, output], writes: [this.fresh, batch.state, peaks] };
      for (const dispatch of dispatchesOf(batch, block, bindings)) recorder.dispatch(dispatch);
      if (batch.geometry.levels.some((level) => advanceOf(level, block).frames > 0)) {
        await results.enqueueResult(this.startReading(peaks, batch, block));
      } else {
        recorder.buffers.giveBack(peaks);
      }
    }
  }

  /** Returns what finishes the reading and hands the peaks over. */
  private startReading(peaks: GPUBuffer, batch: DeviceBatch, block: PassBlock): () => Promise<void> {
    const { recorder } = this.context;
    const expected = Math.floor((batch.trials * block.samples) / SAMPLES_PER_EXPECTED_PEAK);
    const readBack = recorder.read(peaks, PEAK_BYTES * (1 + expected), this.expectedBytes);
    return async () => {
      let words = new Uint32Array();
      const keep = (data: ArrayBuffer): void => {
        words = new Uint32Array(data.slice(0));
      };
      await readBack(keep);
      const [count] = words;
      if (count > expected) await recorder.read(peaks, PEAK_BYTES * (1 + count))(keep);
      recorder.buffers.giveBack(peaks);
      if (count > 0) await this.sink.receive?.(packPeaks(words, batch, block));
    };
  }

  private batchesOf({ pass: passIndex, firstTrial, endTrial }: GpuTask): DeviceBatch[] {
    const { recorder, layout } = this.context;
    const { threshold, levels, levelCounts } = this.sink.config;
    const pass = layout.passes[passIndex];
    const blockSamples = layout.blockSamples[passIndex];
    const geometry = geometryOf(levels[passIndex], blockSamples);
    const trialBytes = Math.max(
      4 * largest(geometry.stateWords),
      PEAK_BYTES * (1 + largest(geometry.mostPeaks)),
    );
    const { bufferBytes } = recorder.gpu.limits;
    const floatBytes = Math.min(bufferBytes, layout.sinkBytes);
    const size = Math.max(
      1,
      Math.floor(Math.min(bufferBytes / trialBytes, floatBytes / (4 * geometry.freshStride))),
    );
    return Array.from({ length: Math.ceil((endTrial - firstTrial) / size) }, (_, index) => {
      const first = firstTrial + index * size;
      const trials = Math.min(size, endTrial - first);
      const rows: number[] = [];
      let stateWords = 0;
      let mostPeaks = 0;
      for (let trial = first; trial < first + trials; trial++) {
        const count = levelCounts?.[pass.trials[trial]] ?? geometry.levels.length;
        rows.push(pass.sweeps[trial], count, stateWords);
        stateWords += geometry.stateWords[count];
        mostPeaks += geometry.mostPeaks[count];
      }
      return {
        ...{ pass, geometry, threshold, firstTrial: first, firstRow: index * size, trials, mostPeaks },
        expectedPeaks: Math.floor((trials * blockSamples) / SAMPLES_PER_EXPECTED_PEAK),
        table: recorder.tableOf(Uint32Array.from(rows)),
        state: recorder.buffers.create(4 * stateWords),
      };
    });
  }
}

/** `words` is a `Peaks` of detect.wgsl. */
function packPeaks(words: Uint32Array, { pass, firstTrial }: DeviceBatch, block: PassBlock): PackedPeaks {
  const floats = new Float32Array(words.buffer);
  const packed: number[] = [];
  for (let peak = 0; peak < words[0]; peak++) {
    const at = 4 * (1 + peak);
    const scale = 2 ** (words[at + 1] >> 8);
    const start = advanceOf({ scale }, block).firstFrame * FRAME_SAMPLES + words[at + 2];
    const width = words[at + 1] & 0xff;
    const series = pass.trials[firstTrial + words[at]];
    packed.push(series, scale * start, scale * width, floats[at + 3]);
  }
  return Float64Array.from(packed);
}
