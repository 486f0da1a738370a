import { existsSync, mkdirSync, rmdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../errors.js';

/**
 * Makes a folder and its parents, one by one, since Node.js's recursive `mkdir` reports a read-only or full disk as a
 * missing file. Returns a function that removes those that it made, if they are empty.
 */
export function makeFolder(path: string): () => void {
  const missing: string[] = [];
  for (let folder = resolve(path); !existsSync(folder); folder = dirname(folder)) missing.push(folder);
  const unmake = (): void => {
    for (const folder of missing.filter(existsSync))
      tolerating(['ENOTEMPTY', 'EEXIST', 'ENOENT'], () => rmdirSync(folder));
  };
  try {
    // Shards make their common folder at the same time.
    for (const folder of missing.toReversed()) tolerating(['EEXIST'], () => mkdirSync(folder));
  } catch (error) {
    unmake();
    throw error;
  }
  return unmake;
}

function tolerating(codes: readonly string[], action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!codes.includes(codeOf(error) ?? '')) throw error;
  }
}
