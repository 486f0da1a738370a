// Turns part of a row's DATA into spectra, on any thread.
import { bytesPerSpectrum } from '../../spectra.js';
import { compileKernels, instantiateKernels } from '../../wasm.js';
import type { ThreadContext } from '../../workers/pool.js';
import { type Encoding, layoutOf } from './encoding.js';

/** The exports of kernels/cpu/psrfits, which documents them. */
interface Kernels {
  reorder(...args: number[]): void;
  calibrate(...args: number[]): void;
}

export interface DecodeTask {
  /** The bytes of the file, which are overwritten. The first spectrum starts `firstBit` bits into them. */
  readonly from: number;
  readonly firstBit: number;
  readonly spectra: number;
  readonly to: number;
  /** The address of the row's float32 scales, offsets and weights, in a row. Without it, samples stay as stored. */
  readonly calibration?: number;
  /** Room for one spectrum as stored, if a product does not fill whole bytes. */
  readonly scratch: number;
}

const instances = new WeakMap<WebAssembly.Memory, Kernels>();

export function createTaskHandler(
  encoding: Encoding,
  { memory }: Pick<ThreadContext, 'memory'>,
): (task: DecodeTask) => void {
  const kernels = instances.get(memory) ?? instantiateKernels<Kernels>(compileKernels('psrfits'), memory);
  instances.set(memory, kernels);
  const { channels, products, bits, chosen, signed, zeros, isBigEndian } = encoding;
  const productBytes = (channels * bits) / 8;
  const storedBytes = bytesPerSpectrum(layoutOf(encoding, false));
  const topBits = { 2: 0xaaaa, 4: 0x8888, 8: 0x8080, 16: 0x8000 }[bits] ?? 0;

  const calibrate = (
    index: number,
    from: number,
    stride: number,
    to: number,
    spectra: number,
    tables: number,
  ): void => {
    const [scales, offsets] = [index, chosen.length + index].map((table) => tables + 4 * table * channels);
    const weights = tables + 8 * chosen.length * channels;
    kernels.calibrate(
      from,
      stride,
      to,
      spectra,
      channels,
      bits,
      zeros[index],
      scales,
      offsets,
      weights,
      Number(index > 0),
    );
  };

  const decodeBytes = ({ from, spectra, to, calibration }: DecodeTask): void => {
    const stride = products * productBytes;
    for (const [index, product] of chosen.entries()) {
      const first = from + product * productBytes;
      const change = [spectra, productBytes, isBigEndian ? bits : 8, signed[index] ? topBits : 0];
      if (calibration === undefined)
        kernels.reorder(first, stride, to + index * productBytes, storedBytes, ...change);
      else {
        if (isBigEndian || signed[index]) kernels.reorder(first, stride, first, stride, ...change);
        calibrate(index, first, stride, to, spectra, calibration);
      }
    }
  };

  /** Plain and slow, for products that share bytes. */
  const decodeBits = ({ from, firstBit, spectra, to, calibration, scratch }: DecodeTask): void => {
    const bytes = new Uint8Array(memory.buffer);
    const copyProduct = (spectrum: number, index: number, target: number, firstColumn: number): void => {
      const flip = signed[index] ? 2 ** (bits - 1) : 0;
      for (let channel = 0; channel < channels; channel++) {
        const bit = firstBit + ((spectrum * products + chosen[index]) * channels + channel) * bits;
        const sample =
          (bytes[from + (bit >> 3)] >> (isBigEndian ? 8 - bits - (bit & 7) : bit & 7)) & (2 ** bits - 1);
        const targetBit = (firstColumn + channel) * bits;
        bytes[target + (targetBit >> 3)] |= (sample ^ flip) << (targetBit & 7);
      }
    };
    if (calibration === undefined) bytes.fill(0, to, to + spectra * storedBytes);
    for (let spectrum = 0; spectrum < spectra; spectrum++) {
      for (const index of chosen.keys()) {
        if (calibration === undefined)
          copyProduct(spectrum, index, to + spectrum * storedBytes, index * channels);
        else {
          bytes.fill(0, scratch, scratch + storedBytes);
          copyProduct(spectrum, index, scratch, 0);
          calibrate(index, scratch, 0, to + 4 * spectrum * channels, 1, calibration);
        }
      }
    }
  };

  return Number.isInteger(productBytes) ? decodeBytes : decodeBits;
}
