import { mkdirSync, rmdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../errors.js';

/** Makes a folder and its parents. Returns a function that removes those that it made, if they are empty. */
export function makeFolder(path: string): () => void {
  const deepest = resolve(path);
  const firstMade = mkdirSync(deepest, { recursive: true });
  return () => {
    for (let folder = deepest; firstMade && folder.length >= firstMade.length; folder = dirname(folder)) {
      try {
        rmdirSync(folder);
      } catch (error) {
        if (['ENOTEMPTY', 'EEXIST', 'ENOENT'].includes(codeOf(error) ?? '')) return;
        throw error;
      }
    }
  };
}
