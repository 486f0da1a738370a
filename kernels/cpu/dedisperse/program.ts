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
import { sumAlike, sumBytesToWords, sumToFloats, sumWidening } from './sum';

// The encoding of src/backends/cpu/program.ts.
const LANES = 15;
const READS_INPUT = 16;
const WRITES_OUTPUT = 32;
const TERM_COUNT_SHIFT = 6;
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
    const lanes = <i32>(code & LANES);
    if (lanes === U8_TO_U8) sumAlike<u8>(to, base, terms, end, length);
    else if (lanes === U8_TO_U16) sumWidening<u16>(to, base, terms, end, length);
    else if (lanes === U16_TO_U16) sumAlike<u16>(to, base, terms, end, length);
    else if (lanes === U16_TO_U32) sumWidening<u32>(to, base, terms, end, length);
    else if (lanes === U32_TO_U32) sumAlike<u32>(to, base, terms, end, length);
    else if (lanes === F32_TO_F32) sumAlike<f32>(to, base, terms, end, length);
    else if (lanes === U8_TO_U32) sumBytesToWords(to, base, terms, end, length);
    else if (lanes === U8_TO_F32) sumToFloats<u8>(to, base, terms, end, length, offset);
    else if (lanes === U16_TO_F32) sumToFloats<u16>(to, base, terms, end, length, offset);
    else if (lanes === U32_TO_F32) sumToFloats<u32>(to, base, terms, end, length, offset);
    else unreachable();
    program = end;
  }
}
