import type { Gpu } from './gpu.js';

// WebGPU's flags, which a browser would have as globals.
const MAP_READ = 0x1;
const COPY_SRC = 0x4;
const COPY_DST = 0x8;
const UNIFORM = 0x40;
const STORAGE = 0x80;
const QUERY_RESOLVE = 0x200;

const BUFFER_USAGES = {
  storage: STORAGE | COPY_SRC | COPY_DST,
  parameters: UNIFORM | COPY_DST,
  staging: MAP_READ | COPY_DST,
  timestamps: QUERY_RESOLVE | COPY_SRC,
} as const;

export const MAP_MODE_READ = 0x1;

type Usage = keyof typeof BUFFER_USAGES;

/** The buffers of one job on one device. */
export class Buffers {
  private readonly all: GPUBuffer[] = [];
  private readonly idle = new Set<GPUBuffer>();

  constructor(private readonly gpu: Gpu) {}

  create(bytes: number, usage: Usage = 'storage'): GPUBuffer {
    const size = wholeWordBytes(bytes);
    if (size > this.gpu.limits.bufferBytes) {
      throw this.gpu.failure(
        `a buffer may take ${this.gpu.limits.bufferBytes} bytes, and this run needs ${size}`,
      );
    }
    const label = `buffer ${this.all.length}`;
    const buffer = this.gpu.device.createBuffer({ label, size, usage: BUFFER_USAGES[usage] });
    this.all.push(buffer);
    return buffer;
  }

  /** One that was given back, if there is one of this size, so that a job soon stops making any. */
  borrow(bytes: number, usage: Usage = 'storage'): GPUBuffer {
    const buffer = [...this.idle].find(
      (each) => each.size === wholeWordBytes(bytes) && each.usage === BUFFER_USAGES[usage],
    );
    if (buffer) this.idle.delete(buffer);
    return buffer ?? this.create(bytes, usage);
  }

  giveBack(buffer: GPUBuffer): void {
    this.idle.add(buffer);
  }

  destroy(): void {
    for (const buffer of this.all) buffer.destroy();
  }
}

export function wholeWordBytes(bytes: number): number {
  return 4 * Math.ceil(bytes / 4);
}
