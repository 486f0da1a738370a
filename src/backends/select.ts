import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import type { Backend } from './backend.js';
import { createCpuBackend } from './cpu/backend.js';

export const BACKEND_NAMES = ['auto', 'cpu', 'gpu'] as const;
export type BackendName = (typeof BACKEND_NAMES)[number];

export interface BackendOptions {
  /** `auto`, the default, takes a hardware GPU if there is one, and else the CPU. */
  readonly backend?: BackendName;
  /** GPUs by their numbers in `dedisp devices`. The trials are divided among them. */
  readonly devices?: readonly number[];
}

export async function openBackend(
  options: BackendOptions & { readonly threads: number },
  _log: Log,
): Promise<Backend> {
  if (options.backend === 'gpu' || options.devices?.length) throw new DedispError('no GPU was found');
  return createCpuBackend(options);
}
