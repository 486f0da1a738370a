import { DedispError } from '../errors.js';
import { ADDRESS_SHARES, addressSpaceBytes } from '../system/limits.js';
import { createMemory, growMemory, WASM_MEMORY_LIMIT_BYTES } from '../wasm.js';

const ALIGNMENT_BYTES = 64;
const ZEROS = new Uint8Array(2 ** 16);

/** Given a number, `fill` would clear shared memory with atomic stores, a byte at a time. */
export function clear(buffer: ArrayBufferLike, address: number, bytes: number): void {
  Buffer.from(buffer, address, bytes).fill(ZEROS);
}

/**
 * The one WebAssembly memory in which all stages lay out their buffers. Each further memory would reserve 10 GB of
 * address space, and need a copy to hand a block on. It grows and never shrinks; a view stays valid when it grows.
 */
export class SharedMemory {
  /** For `instantiateKernels`. */
  readonly wasm: WebAssembly.Memory;
  private readonly mostBytes: number;
  /** In order of address. */
  private readonly allocations: { readonly start: number; readonly end: number }[] = [];
  /** Nothing from here on was ever allocated, so it is zero and not yet resident. */
  private untouchedFrom = 0;
  /** Each growth gives a new object. */
  private readonly buffers = new WeakSet<ArrayBufferLike>();

  /** Under `ulimit -v` it reserves only this share of the addresses. */
  constructor(addressShare: number = ADDRESS_SHARES.poolMemory) {
    this.mostBytes = Math.min(WASM_MEMORY_LIMIT_BYTES, addressShare * addressSpaceBytes());
    this.wasm = createMemory(0, this.mostBytes);
  }

  get buffer(): ArrayBufferLike {
    this.buffers.add(this.wasm.buffer);
    return this.wasm.buffer;
  }

  /** Whether the view was made on `buffer`, now or earlier. Its `byteOffset` is then its address. */
  holds(view: ArrayBufferView): boolean {
    return view.buffer === this.buffer || this.buffers.has(view.buffer);
  }

  /** The address of `bytes` zeros, which start on a cache line: the first gap that is long enough. */
  allocate(bytes: number, { isCleared = true } = {}): number {
    const size = Math.max(1, Math.ceil(bytes / ALIGNMENT_BYTES)) * ALIGNMENT_BYTES;
    let start = 0;
    let index = 0;
    while (index < this.allocations.length && this.allocations[index].start < start + size) {
      start = this.allocations[index++].end;
    }
    const end = start + size;
    if (!(end < this.mostBytes)) {
      const most =
        this.mostBytes < WASM_MEMORY_LIMIT_BYTES
          ? `${(this.mostBytes / 2 ** 30).toFixed(1)} GiB under this ulimit -v`
          : '4 GiB';
      throw new DedispError(
        `the CPU kernels can address ${most}, and this run needs ${(end / 2 ** 30).toFixed(1)} GiB; ` +
          'lower the highest DM, or scrunch more',
      );
    }
    growMemory(this.wasm, end);
    if (isCleared && start < this.untouchedFrom)
      clear(this.buffer, start, Math.min(end, this.untouchedFrom) - start);
    this.untouchedFrom = Math.max(this.untouchedFrom, end);
    this.allocations.splice(index, 0, { start, end });
    return start;
  }

  /** Call it only once no task and no read uses the buffer. */
  free(address: number): void {
    const index = this.allocations.findIndex(({ start }) => start === address);
    if (index < 0) throw new Error(`nothing is allocated at ${address}`);
    this.allocations.splice(index, 1);
  }
}

let local: SharedMemory | undefined;

/** For kernels that run on this thread because no pool was lent. They all share it, so each must free its buffers. */
export function localMemory(): SharedMemory {
  local ??= new SharedMemory(ADDRESS_SHARES.localMemory);
  return local;
}
