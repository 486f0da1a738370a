// The tables of kernels/cpu/channelise/fft.ts.
import type { SharedMemory } from '../../workers/memory.js';

/** A stage takes time in proportion to its radix. */
export const LARGEST_RADIX = 127;
/** Four lanes of a real and an imaginary float32. */
export const POINT_BYTES = 32;

/** Copies tables into shared memory, and frees all that it allocated. */
export class Allocations {
  private readonly addresses: number[] = [];

  constructor(readonly memory: SharedMemory) {}

  zeros(bytes: number): number {
    const address = this.memory.allocate(bytes);
    this.addresses.push(address);
    return address;
  }

  copyOf(table: Float32Array | Uint32Array): number {
    const address = this.zeros(table.byteLength);
    new Uint32Array(this.memory.buffer, address, table.length).set(new Uint32Array(table.buffer));
    return address;
  }

  free(): void {
    for (const address of this.addresses.splice(0)) this.memory.free(address);
  }
}

/** In the order of the stages. Fours come last, where they need no twiddles. */
export function radicesOf(length: number): number[] {
  const radices: number[] = [];
  let rest = length;
  for (; rest % 4 === 0; rest /= 4) radices.push(4);
  for (let radix = 2; rest > 1; radix++) {
    for (; rest % radix === 0; rest /= radix) radices.unshift(radix);
  }
  return radices;
}

/** The address of the stages of a transform. */
export function storeStages(length: number, allocations: Allocations): number {
  const stages: number[] = [];
  let size = length;
  for (const radix of radicesOf(length)) {
    const roots = radix % 2 === 1 ? radix : 0;
    const turnsOf = (index: number): number =>
      index < roots
        ? index / radix
        : (Math.floor((index - roots) / (radix - 1)) * (1 + ((index - roots) % (radix - 1)))) / size;
    const table = phasors(roots + (size / radix) * (radix - 1), (index) => -turnsOf(index));
    stages.push(radix, allocations.copyOf(table));
    size /= radix;
  }
  return allocations.copyOf(Uint32Array.from(stages));
}

/** [bin] its place, in bytes, among the transformed points. */
export function binPlaces(length: number): Uint32Array {
  const places = new Uint32Array(length);
  let known = 1;
  for (const radix of radicesOf(length)) {
    const stride = (POINT_BYTES * length) / (known * radix);
    for (let bin = known; bin < known * radix; bin++) places[bin] = places[bin - known] + stride;
    known *= radix;
  }
  return places;
}

/** [index][real, imaginary] of e^(2πi·turns). */
export function phasors(count: number, turnsOf: (index: number) => number): Float32Array {
  const table = new Float32Array(2 * count);
  for (let index = 0; index < count; index++) {
    const radians = 2 * Math.PI * (turnsOf(index) % 1);
    table[2 * index] = Math.cos(radians);
    table[2 * index + 1] = Math.sin(radians);
  }
  return table;
}
