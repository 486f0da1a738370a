import { expect } from 'vitest';

const bytesOf = ({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength);

// `toEqual` takes microseconds for each element. Arrays that differ are left to it, so that it shows where.
expect.addEqualityTesters([
  (a, b) =>
    (ArrayBuffer.isView(a) && a.constructor === b?.constructor && bytesOf(a).equals(bytesOf(b))) || undefined,
]);
