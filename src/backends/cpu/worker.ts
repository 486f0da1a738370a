import { instantiateKernels } from '../../wasm.js';
import { Executor } from './executor.js';
import type { Kernels } from './kernels.js';
import type { Layout } from './layout.js';
import { serve } from './serve.js';
import type { Step } from './steps.js';

serve<Layout, Step>(({ kernels, memory, layout }, thread, sinks) => {
  const instance = instantiateKernels<Kernels>(kernels, memory);
  return new Executor(instance, memory.buffer, layout, layout.threads[thread], sinks);
});
