// Rows may have any length: every kernel works in whole vectors, so it reads and writes up to 512 bytes past a
// row's end. Rows are written in order, which repairs all but the last, and the caller leaves room after each array.

export { addRows, subtractWeighted, sumRows } from './floats';
export { foldSums } from './fold';
export { measureFloats, measureIntegers } from './measure';
export { markRepeats } from './packed';
export { replaceBits } from './replace';
export { scaleFloats, scaleIntegers } from './scale';
export { unpackRows } from './unpack';
