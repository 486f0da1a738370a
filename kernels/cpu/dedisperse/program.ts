import {
  F32_TO_F32,
  U8_TO_F32,
  U8_TO_U8,
  U8_TO_U16,
  U8_TO_U32,
  U16_TO_F32,
  U16_TO_U16,
  U16_TO_U32,
  U32_TO_F32,
  U32_TO_U32,
} from './lanes';
import { sumBytesToWords, sumRow, sumToFloats } from './sum';

// The encoding of src/backends/cpu/program.ts.
const LANES = 15;
const READS_INPUT = 16;
const WRITES_OUTPUT = 32;
const ADDS_ON = 64;
const TERM_COUNT_SHIFT = 7;
const HEADER_BYTES = 16;

/** Computes `samples` samples of each row of a program. `channelOffset` is what one input row is raised by. */
export function runProgram(
  program: usize,
  programEnd: usize,
  input: usize,
  scratch: usize,
  output: usize,
  samples: usize,
  channelOffset: f64,
): void {
  while (program < programEnd) {
    const code = load<u32>(program, 0);
    const length = samples + load<u32>(program, 4);
    const to = (code & WRITES_OUTPUT ? output : scratch) + load<u32>(program, 8);
    const offset = channelOffset * <f64>load<u32>(program, 12);
    const base = code & READS_INPUT ? input : scratch;
    const terms = program + HEADER_BYTES;
    const end = terms + 4 * (code >> TERM_COUNT_SHIFT);
    const isOnto = (code & ADDS_ON) !== 0;
    const lanes = <i32>(code & LANES);
    if (lanes === U8_TO_U8) sumU8(isOnto, to, base, terms, end, length);
    else if (lanes === U8_TO_U16) sumU8ToU16(isOnto, to, base, terms, end, length);
    else if (lanes === U16_TO_U16) sumU16(isOnto, to, base, terms, end, length);
    else if (lanes === U16_TO_U32) sumU16ToU32(isOnto, to, base, terms, end, length);
    else if (lanes === U32_TO_U32) sumU32(isOnto, to, base, terms, end, length);
    else if (lanes === F32_TO_F32) sumF32(isOnto, to, base, terms, end, length);
    else if (lanes === U8_TO_U32) sumBytesToWords(to, base, terms, end, length);
    else if (lanes === U8_TO_F32) sumToFloats<u8>(to, base, terms, end, length, offset);
    else if (lanes === U16_TO_F32) sumToFloats<u16>(to, base, terms, end, length, offset);
    else if (lanes === U32_TO_F32) sumToFloats<u32>(to, base, terms, end, length, offset);
    else unreachable();
    program = end;
  }
}

// The module exports these only to keep them apart, so that a run compiles just those that it uses.

export function sumU8(isOnto: bool, to: usize, base: usize, terms: usize, end: usize, samples: usize): void {
  sumRow<u8, u8>(isOnto, to, base, terms, end, samples);
}

export function sumU8ToU16(
  isOnto: bool,
  to: usize,
  base: usize,
  terms: usize,
  end: usize,
  samples: usize,
): void {
  sumRow<u8, u16>(isOnto, to, base, terms, end, samples);
}

export function sumU16(isOnto: bool, to: usize, base: usize, terms: usize, end: usize, samples: usize): void {
  sumRow<u16, u16>(isOnto, to, base, terms, end, samples);
}

export function sumU16ToU32(
  isOnto: bool,
  to: usize,
  base: usize,
  terms: usize,
  end: usize,
  samples: usize,
): void {
  sumRow<u16, u32>(isOnto, to, base, terms, end, samples);
}

export function sumU32(isOnto: bool, to: usize, base: usize, terms: usize, end: usize, samples: usize): void {
  sumRow<u32, u32>(isOnto, to, base, terms, end, samples);
}

export function sumF32(isOnto: bool, to: usize, base: usize, terms: usize, end: usize, samples: usize): void {
  sumRow<f32, f32>(isOnto, to, base, terms, end, samples);
}
