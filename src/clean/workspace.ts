import { compileKernels, instantiateKernels } from '../wasm.js';
import type { ThreadContext } from '../workers/pool.js';

/** The exports of kernels/cpu/clean, which documents them. */
export type Kernels = Record<
  | 'unpackRows'
  | 'sumRows'
  | 'addRows'
  | 'subtractWeighted'
  | 'replaceBits'
  | 'sumPackedRows'
  | 'addPackedColumns'
  | 'markConstant'
  | 'fillRows'
  | 'addScaled'
  | 'subtractRow'
  | 'summariseTile'
  | 'sumKept'
  | 'sumCells'
  | 'meanLevelled'
  | 'quantise'
  | 'sumSubbands'
  | 'takeOffCommon'
  | 'addRowPairs'
  | 'sumDown'
  | 'sumBox'
  | 'findBoxes'
  | 'weighRows'
  | 'sumNegativePower',
  (...args: (number | boolean)[]) => number
>;

export interface ArrayType<View> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): View;
  readonly BYTES_PER_ELEMENT: number;
}

/** The kernels run this far past the end of a row. */
const OVERRUN_BYTES = 512;
const ALIGNMENT_BYTES = 64;

/** The kernels, and arrays in the pool's memory. An array's `byteOffset` is its address. */
export class Workspace {
  readonly kernels: Kernels;

  /** `reserve` returns the address of that many zero bytes. */
  constructor(
    readonly memory: WebAssembly.Memory,
    private readonly reserve: (bytes: number) => number,
  ) {
    this.kernels = instantiateKernels<Kernels>(compileKernels('clean'), memory);
  }

  allocate<View>(type: ArrayType<View>, length: number): View {
    const bytes = length * type.BYTES_PER_ELEMENT + OVERRUN_BYTES;
    return this.view(type, this.reserve(Math.ceil(bytes / ALIGNMENT_BYTES) * ALIGNMENT_BYTES), length);
  }

  view<View>(type: ArrayType<View>, address: number, length: number): View {
    return new type(this.memory.buffer, address, length);
  }
}

/** Where the threads keep their own arrays: `bytes` each, side by side. */
export interface Scratch {
  readonly address: number;
  readonly bytes: number;
}

export function threadWorkspace({ address, bytes }: Scratch, { thread, memory }: ThreadContext): Workspace {
  let used = 0;
  return new Workspace(memory, (wanted) => {
    used += wanted;
    if (used > bytes) throw new Error(`cleaning needs more than its ${bytes} bytes of scratch space`);
    return address + thread * bytes + used - wanted;
  });
}
