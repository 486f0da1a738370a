import { messageOf } from '../../errors.js';
import { type Adapter, describeAdapter, GpuError } from './adapters.js';
import { requestAdapter } from './dawn.js';
import { Pipelines } from './pipelines.js';

export interface Limits {
  /** Of any one buffer, and so of a binding. */
  readonly bufferBytes: number;
  readonly groupsPerDimension: number;
  readonly groupThreads: number;
  readonly groupBytes: number;
  /** Additions in one dispatch or one submission. Desktops reset a device that is busy for two seconds. */
  readonly additionsAtOnce: number;
}

const ERROR_FILTERS = ['validation', 'out-of-memory', 'internal'] as const;

/** An open device. `ceilings` lower its limits. */
export async function openGpu(adapter: Adapter, ceilings: Partial<Limits> = {}): Promise<Gpu> {
  try {
    const found = await requestAdapter(adapter);
    if (!found) throw new Error('it is gone');
    const offered = found.limits;
    const lowest = (key: keyof Limits, ...values: number[]) => Math.min(ceilings[key] ?? Infinity, ...values);
    const limits: Limits = {
      bufferBytes: lowest('bufferBytes', offered.maxBufferSize, offered.maxStorageBufferBindingSize, 2 ** 30),
      groupsPerDimension: lowest('groupsPerDimension', offered.maxComputeWorkgroupsPerDimension),
      groupThreads: lowest(
        'groupThreads',
        offered.maxComputeInvocationsPerWorkgroup,
        offered.maxComputeWorkgroupSizeX,
        offered.maxComputeWorkgroupSizeY,
      ),
      groupBytes: lowest('groupBytes', offered.maxComputeWorkgroupStorageSize),
      additionsAtOnce: lowest('additionsAtOnce', adapter.isSoftware ? 2 ** 26 : 2 ** 30),
    };
    const device = await found.requestDevice({
      requiredFeatures: found.features.has('timestamp-query') ? ['timestamp-query'] : [],
      requiredLimits: {
        maxBufferSize: limits.bufferBytes,
        maxStorageBufferBindingSize: limits.bufferBytes,
        maxComputeWorkgroupsPerDimension: limits.groupsPerDimension,
        maxComputeInvocationsPerWorkgroup: limits.groupThreads,
        maxComputeWorkgroupSizeX: limits.groupThreads,
        maxComputeWorkgroupSizeY: limits.groupThreads,
        maxComputeWorkgroupStorageSize: limits.groupBytes,
      },
    });
    return new Gpu(adapter, device, limits);
  } catch (error) {
    throw new GpuError(`cannot open ${describeAdapter(adapter)}: ${firstLine(error)}`, { cause: error });
  }
}

export class Gpu {
  readonly pipelines: Pipelines;
  private loss?: string;

  constructor(
    readonly adapter: Adapter,
    readonly device: GPUDevice,
    readonly limits: Limits,
  ) {
    this.pipelines = new Pipelines(device);
    device.lost.then(({ message }) => {
      this.loss = `the device was lost (${firstLine(message)})`;
    });
    for (const filter of ERROR_FILTERS) device.pushErrorScope(filter);
  }

  /**
   * Waits for `work`, and fails if anything since the last call went wrong. WebGPU skips a faulty command and goes
   * on, so no result may be used before this has passed.
   */
  async confirm(work?: Promise<unknown>): Promise<void> {
    const scopes = ERROR_FILTERS.map(() => this.device.popErrorScope());
    for (const filter of ERROR_FILTERS) this.device.pushErrorScope(filter);
    const outcomes = await Promise.allSettled([...scopes, work?.then(() => null)]);
    // Running out of memory comes before the validation errors that it causes.
    const faults = outcomes.map((each) => (each.status === 'rejected' ? each.reason : each.value?.message));
    const fault = this.loss ?? faults.find((each) => each !== undefined);
    if (fault !== undefined) throw this.failure(firstLine(fault));
  }

  failure(reason: string): GpuError {
    return new GpuError(`${describeAdapter(this.adapter)}: ${reason}`);
  }

  close(): void {
    this.device.destroy();
  }
}

function firstLine(error: unknown): string {
  return messageOf(error).split('\n')[0].replace(/\.$/, '');
}
