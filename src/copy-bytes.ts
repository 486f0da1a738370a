/**
 * `set` copies to or from shared memory with atomic moves, a byte at a time unless both sides are aligned alike. A
 * Buffer's `fill` is a plain `memcpy`.
 */
export function copyBytes(from: Uint8Array, to: Uint8Array, offset = 0): void {
  if (from.length > 0) Buffer.from(to.buffer, to.byteOffset + offset, from.length).fill(from);
}
