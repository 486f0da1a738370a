import { randomUUID } from 'node:crypto';
import { openSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A path in TMPDIR at which there is nothing yet. */
export function scratchPath(): string {
  return join(tmpdir(), `dedisp-${randomUUID()}`);
}

/** The descriptor of a temporary file that has no name, and so goes with the process, however that ends. */
export function openNameless(): number {
  const path = scratchPath();
  const descriptor = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return descriptor;
}
