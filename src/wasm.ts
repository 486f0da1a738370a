import { readFileSync } from 'node:fs';
import { DedispError, messageOf } from './errors.js';
import { packageFile } from './package.js';

const PAGE_BYTES = 65536;
const MOST_PAGES = 65536;
export const WASM_MEMORY_LIMIT_BYTES = PAGE_BYTES * MOST_PAGES;

/** A memory for the kernels. They keep no data of their own in it, so every address is the caller's. */
export function createMemory(bytes: number, mostBytes = bytes): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: pagesFor(bytes), maximum: pagesFor(mostBytes), shared: true });
  } catch (error) {
    throw new DedispError(
      `cannot reserve memory (${messageOf(error)}); if \`ulimit -v\` is set, start Node.js 20.15 or later with --disable-wasm-trap-handler`,
      { cause: error },
    );
  }
}

export function growMemory(memory: WebAssembly.Memory, bytes: number): void {
  const missing = pagesFor(bytes) - memory.buffer.byteLength / PAGE_BYTES;
  if (missing > 0) memory.grow(missing);
}

function pagesFor(bytes: number): number {
  return Math.max(1, Math.ceil(bytes / PAGE_BYTES));
}

const compiled = new Map<string, WebAssembly.Module>();

/** The code of kernels/cpu/<name>. */
export function compileKernels(name: string): WebAssembly.Module {
  const module =
    compiled.get(name) ?? new WebAssembly.Module(readFileSync(packageFile(`dist/kernels/${name}.wasm`)));
  compiled.set(name, module);
  return module;
}

export function instantiateKernels<Kernels>(module: WebAssembly.Module, memory: WebAssembly.Memory): Kernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Kernels;
}

/**
 * `set` copies to or from shared memory with atomic moves, a byte at a time unless both sides are aligned alike. A
 * Buffer's `fill` is a plain `memcpy`.
 */
export function copyBytes(from: Uint8Array, to: Uint8Array, offset = 0): void {
  if (from.length > 0) Buffer.from(to.buffer, to.byteOffset + offset, from.length).fill(from);
}
