import { readFileSync } from 'node:fs';

/** A file under /proc or /sys. Undefined where this system lacks it or hides it, which callers treat as "not known". */
export function readKernelFile(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}
