// AssemblyScript. Every pointer is the caller's; src/backends/kernels.ts states how far a kernel may overrun.
export { toFloats } from './convert';
export * from './program';
export { markSteps, toFloatsWithSteps } from './remainders';
export { scrunch } from './scrunch';
export { turnCorner } from './turn';

/** Moves `bytes` bytes, from offset `from`, to the start of each of `count` rows. */
export function slide(rows: usize, stride: usize, count: i32, from: usize, bytes: usize): void {
  // On shared memory, `memory.copy` goes byte by byte unless both ends are aligned alike.
  for (let row = 0; row < count; row++, rows += stride) {
    for (let at: usize = 0; at < bytes; at += 16) v128.store(rows + at, v128.load(rows + from + at));
  }
}
