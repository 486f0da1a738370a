import { awaitedLater } from '../../abort.js';
import type { Buffers } from './buffers.js';

const TIMED_PASSES = 256;
const BYTES_PER_PASS = 16;

type Read = (buffer: GPUBuffer, bytes: number) => (use: (data: ArrayBuffer) => void) => Promise<void>;

/** Adds up the device's own clock over compute passes. On a device without one it times nothing. */
export class StepTimer {
  private readonly seconds: Record<string, number> = {};
  private readonly queries?: { readonly set: GPUQuerySet; readonly buffer: GPUBuffer };
  /** [pass since the last collection] */
  private steps: string[] = [];
  private collected = Promise.resolve();

  constructor(
    device: GPUDevice,
    buffers: Buffers,
    private readonly read: Read,
  ) {
    if (!device.features.has('timestamp-query')) return;
    this.queries = {
      set: device.createQuerySet({ type: 'timestamp', count: 2 * TIMED_PASSES }),
      buffer: buffers.create(BYTES_PER_PASS * TIMED_PASSES, 'timestamps'),
    };
  }

  get isFull(): boolean {
    return this.steps.length === TIMED_PASSES;
  }

  writesFor(step: string): GPUComputePassTimestampWrites | undefined {
    if (!this.queries) return undefined;
    const end = 2 * this.steps.push(step);
    return { querySet: this.queries.set, beginningOfPassWriteIndex: end - 2, endOfPassWriteIndex: end - 1 };
  }

  collect(encoder: GPUCommandEncoder): void {
    const { steps, queries } = this;
    if (!queries || steps.length === 0) return;
    this.steps = [];
    encoder.resolveQuerySet(queries.set, 0, 2 * steps.length, queries.buffer, 0);
    const readBack = this.read(queries.buffer, BYTES_PER_PASS * steps.length);
    const counted = readBack((data) => {
      const nanoseconds = new BigInt64Array(data);
      for (const [pass, step] of steps.entries()) {
        // A device may reset its clock.
        const seconds = Math.max(0, Number(nanoseconds[2 * pass + 1] - nanoseconds[2 * pass]) / 1e9);
        this.seconds[step] = (this.seconds[step] ?? 0) + seconds;
      }
    });
    this.collected = awaitedLater(Promise.all([this.collected, counted]).then(() => {}));
  }

  async totals(encoder: GPUCommandEncoder): Promise<Record<string, number>> {
    this.collect(encoder);
    await this.collected;
    return this.seconds;
  }

  destroy(): void {
    this.queries?.set.destroy();
  }
}
