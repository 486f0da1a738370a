// Rows may have any length: every kernel works in whole vectors, so it reads and writes up to 512 bytes past a
// row's end. Rows are written in order, which repairs all but the last, and the caller leaves room after each array.
// test/clean/kernels.test.ts holds the plain form of each kernel of `--rfi auto`.

export {
  addRowPairs,
  findBoxes,
  sumBox,
  sumDown,
  sumNegativePower,
  sumSubbands,
  takeOffCommon,
  weighRows,
} from './boxes';
export { addRows, subtractWeighted, sumRows } from './floats';
export { markConstant } from './lost';
export { addPackedColumns, sumPackedRows } from './packed-sums';
export { replaceBits } from './replace';
export {
  addScaled,
  fillRows,
  meanLevelled,
  quantise,
  subtractRow,
  sumCells,
  sumKept,
  summariseTile,
} from './tiles';
export { unpackRows } from './unpack';
