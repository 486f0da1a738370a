import { readFileSync } from 'node:fs';
import { LANE_BYTES, type Lane } from '../../algorithms/lanes.js';
import { packageFile } from '../../package.js';

/** WebGPU's `GPUShaderStage.COMPUTE`. */
const COMPUTE_STAGE = 0x4;

/** Binding 0 is its parameters. The buffers that it only reads follow, and then those that it writes. */
export interface Kernel {
  /** In kernels/gpu, joined in this order. */
  readonly files: readonly string[];
  readonly constants: Readonly<Record<string, number>>;
}

export interface Bindings {
  readonly reads: readonly GPUBuffer[];
  readonly writes: readonly GPUBuffer[];
}

export interface Pipeline {
  readonly pipeline: GPUComputePipeline;
  readonly layout: GPUBindGroupLayout;
}

/** The constants of lanes.wgsl. */
export function laneConstants(input: Lane, output: Lane): Record<string, number> {
  return {
    IN_BITS: 8 * LANE_BYTES[input],
    OUT_BITS: 8 * LANE_BYTES[output],
    IN_FLOAT: Number(input === 'f32'),
    OUT_FLOAT: Number(output === 'f32'),
  };
}

/** Compiles each kernel once in a device's life. */
export class Pipelines {
  private readonly modules = new Map<string, GPUShaderModule>();
  private readonly compiled = new Map<string, Pipeline>();

  constructor(private readonly device: GPUDevice) {}

  get(kernel: Kernel, bindings: Bindings): Pipeline {
    const key = JSON.stringify(kernel);
    const pipeline = this.compiled.get(key) ?? this.compile(kernel, bindings);
    this.compiled.set(key, pipeline);
    return pipeline;
  }

  private compile({ files, constants }: Kernel, { reads, writes }: Bindings): Pipeline {
    const buffers: GPUBufferBindingLayout[] = [
      { type: 'uniform', hasDynamicOffset: true },
      ...reads.map(() => ({ type: 'read-only-storage' as const })),
      ...writes.map(() => ({ type: 'storage' as const })),
    ];
    const layout = this.device.createBindGroupLayout({
      entries: buffers.map((buffer, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer })),
    });
    const pipeline = this.device.createComputePipeline({
      label: files.at(-1),
      layout: this.device.createPipelineLayout({ bindGroupLayouts: [layout] }),
      compute: { module: this.moduleOf(files), constants },
    });
    return { pipeline, layout };
  }

  private moduleOf(files: readonly string[]): GPUShaderModule {
    const label = files.join(' + ');
    const read = (file: string): string => readFileSync(packageFile(`kernels/gpu/${file}.wgsl`), 'utf8');
    const module =
      this.modules.get(label) ?? this.device.createShaderModule({ label, code: files.map(read).join('\n') });
    this.modules.set(label, module);
    return module;
  }
}
