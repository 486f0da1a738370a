import { createHash } from 'node:crypto';

/** Numbers in [0, 1) that depend only on `name`. It is for a few thousand draws; the noise has its own generator. */
export function uniformRandom(name: string): () => number {
  let draws = 0;
  return () => createHash('sha256').update(`${name} ${draws++}`).digest().readUIntLE(0, 6) / 2 ** 48;
}
