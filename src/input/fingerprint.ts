import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { readFileRange } from './bytes.js';

const PIECE_BYTES = 2 ** 16;

/** Equal for copies of the files. It hashes their start, middle and end, which tells apart beams of equal name and size. */
export async function fingerprintOf(files: readonly string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const file of files) {
    const { size } = await stat(file);
    const spare = Math.max(0, size - PIECE_BYTES);
    for (const first of [0, Math.floor(spare / 2), spare])
      hash.update(await readFileRange(file, first, Math.min(size, first + PIECE_BYTES)));
  }
  return hash.digest('hex').slice(0, 16);
}
