import { sep } from 'node:path';
import { UsageError } from '../errors.js';
import { MAX_NAME_BYTES } from '../formats/presto-inf.js';
import type { Destination } from '../pipeline/execute.js';

/** Where `-o` points. Like the originals, the front ends overwrite. */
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
