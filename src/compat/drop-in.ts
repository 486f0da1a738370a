import { sep } from 'node:path';
import { UsageError } from '../errors.js';
import { MAX_NAME_BYTES } from '../formats/presto-inf.js';
import { type Config, configOf } from '../run/config.js';
import type { Control } from '../run/options.js';
import type { Destination } from '../run/pipeline.js';
import { availableThreads } from '../system/limits.js';

/** Scripts often start one call for each core, and one call has too little work for many threads. */
export const MOST_DEFAULT_THREADS = 4;

/** The drop-ins stay on the CPU: one call is over before a GPU has started. */
export function dropInConfig(askedThreads: number | undefined, control: Control): Config {
  const threads = Math.min(askedThreads ?? MOST_DEFAULT_THREADS, availableThreads());
  return configOf({ ...control, backend: 'cpu', threads }, { hasOwnOutputs: true });
}

/** Where `-o` points. Like the originals, the drop-ins overwrite. */
export function destinationOf(out: string): Destination {
  const nameStart = Math.max(out.lastIndexOf('/'), out.lastIndexOf(sep)) + 1;
  if (nameStart === out.length)
    throw new UsageError(`-o "${out}" names no file; give a name, such as ${out}obs`);
  return { folder: out.slice(0, nameStart) || '.', baseName: out.slice(nameStart), force: true };
}

/** What an `.inf` calls the file `stem`: with the folder as it was typed, if there is room for that. */
export function infNameOf(out: string, stem: string): string {
  const path = out.slice(0, out.length - destinationOf(out).baseName.length) + stem;
  return Buffer.byteLength(path) <= MAX_NAME_BYTES ? path : stem;
}
