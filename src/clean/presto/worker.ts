// The tasks of step.ts. `from` and `to` are addresses in the pool's memory.
import { bytesPerSpectrum, type SampleLayout } from '../../spectra.js';
import { copyBytes } from '../../wasm.js';
import type { TaskHandler, ThreadContext } from '../../workers/pool.js';
import { type Scratch, threadWorkspace } from '../workspace.js';
import { blockTotals } from './clipping.js';
import { FloatRows } from './float-rows.js';
import { PackedSums } from './packed-sums.js';
import { packedRow } from './rounding.js';

export interface PrestoConfig {
  readonly layout: SampleLayout;
  readonly scratch: Scratch;
}

/** `sum` gives each channel's sum, and `measure` a `BlockTotals`. */
export type PrestoTask =
  { readonly kind: 'sum' | 'measure'; readonly from: number; readonly spectra: number } | ApplyTask;

/** Writes cleaned spectra: as floats with their IFs summed, or packed as they were and `rounded`. */
export interface ApplyTask {
  readonly kind: 'floats' | 'rounded';
  readonly from: number;
  readonly spectra: number;
  readonly to: number;
  /** The spectra that become `bandpass`. */
  readonly clipped: readonly number[];
  readonly bandpass?: Float32Array;
  readonly filter?: ZeroDmFilter;
  /** [channel] 1 where it becomes its pad value, or zero. */
  readonly masked?: Uint8Array;
  readonly padValues?: Float32Array;
}

/** A sample loses `weights[channel] × (its spectrum's total − usualTotal) / divisor`. */
export interface ZeroDmFilter {
  readonly weights: Float32Array;
  readonly usualTotal: number;
  readonly divisor: number;
}

export function scratchBytesFor(layout: SampleLayout): number {
  return FloatRows.bytesFor(layout) + 16 * layout.channels + 4096;
}

export function createTaskHandler(
  { layout, scratch }: PrestoConfig,
  context: ThreadContext,
): TaskHandler<PrestoTask, unknown> {
  const workspace = threadWorkspace(scratch, context);
  const rows = new FloatRows(workspace, layout);
  const sums = PackedSums.suits(layout) ? new PackedSums(workspace, layout) : rows;
  const { subtractWeighted, replaceBits } = workspace.kernels;
  const weights = workspace.allocate(Float32Array, layout.channels);
  const maskBits = workspace.allocate(Int32Array, layout.channels);
  const fill = workspace.allocate(Float32Array, layout.channels);
  const copy = (bytes: Uint8Array, to: number): void =>
    copyBytes(bytes, workspace.view(Uint8Array, to, bytes.length));

  function writeFloats({ from, spectra, to, clipped, bandpass, filter, masked, padValues }: ApplyTask): void {
    const { values, rowBytes } = rows;
    if (filter) weights.set(filter.weights);
    for (let channel = 0; masked && channel < masked.length; channel++) {
      maskBits[channel] = -masked[channel];
      fill[channel] = padValues?.[channel] ?? 0;
    }
    for (const [first, count] of rows.tiles(from, spectra)) {
      for (const at of clipped)
        if (bandpass && at >= first && at < first + count)
          values.set(bandpass, (at - first) * layout.channels);
      if (filter) {
        const amounts = rows.sum(count);
        for (let row = 0; row < count; row++)
          amounts[row] = (amounts[row] - filter.usualTotal) / filter.divisor;
        subtractWeighted(values.byteOffset, rowBytes, count, weights.byteOffset, amounts.byteOffset);
      }
      const target = to + first * rowBytes;
      if (masked)
        replaceBits(values.byteOffset, target, rowBytes, count, maskBits.byteOffset, fill.byteOffset);
      else copy(workspace.view(Uint8Array, values.byteOffset, count * rowBytes), target);
    }
  }

  /** With clipping, the pad values are the bandpass. */
  function writeRounded({ from, spectra, to, clipped, masked, padValues }: ApplyTask): void {
    const spectrumBytes = bytesPerSpectrum(layout);
    const row = padValues && (masked || clipped.length > 0) ? packedRow(layout, padValues) : undefined;
    if (row && masked) {
      copy(row, fill.byteOffset);
      copy(packedRow(layout, masked, -1), maskBits.byteOffset);
      replaceBits(from, to, spectrumBytes, spectra, maskBits.byteOffset, fill.byteOffset);
    } else {
      copy(workspace.view(Uint8Array, from, spectra * spectrumBytes), to);
    }
    if (row) for (const at of clipped) copy(row, to + at * spectrumBytes);
  }

  return (task) => {
    if ('to' in task) return task.kind === 'floats' ? writeFloats(task) : writeRounded(task);
    const { totals, channelSums } = sums.measure(task.from, task.spectra);
    return task.kind === 'sum'
      ? channelSums(new Uint8Array(task.spectra).fill(1))
      : blockTotals(totals, channelSums);
  };
}
