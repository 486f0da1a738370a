import type { Backend } from '../backend.js';
import type { Consumer } from '../consumer.js';
import type { Block } from '../cpu/trial-writer.js';
import type { Deliveries } from './deliveries.js';
import type { Layout, Task } from './layout.js';
import type { Recorder } from './recorder.js';

/** One device's part in a job. */
export interface DeviceContext {
  readonly recorder: Recorder;
  readonly layout: Layout;
  readonly tasks: readonly Task[];
  readonly deliveries: Deliveries;
}

/** Takes blocks where the device computed them. */
export interface DeviceSink {
  /**
   * Records its work on `output`, which is [trial of the task][sample of the block] in the pass's output lane, and
   * queues the delivery of the results. Signed input is still raised to be positive.
   */
  write(task: Task, block: Block, output: GPUBuffer): Promise<void>;
}

/** What a consumer's `deviceModule` exports. */
export interface DeviceSinkModule {
  createDeviceSink(consumer: Consumer, context: DeviceContext): DeviceSink;
  /** Tries the sink on a small job, and says what was wrong, if anything. */
  checkDeviceSink(backend: Backend): Promise<string | undefined>;
}

export function loadDeviceSink(url: string): Promise<DeviceSinkModule> {
  return import(url);
}
