// The tasks of float-step.ts. `from` and `to` are addresses in the pool's memory.

import { finiteMedian } from '../numbers.js';
import type { SampleLayout } from '../spectra.js';
import { copyBytes } from '../wasm.js';
import type { TaskHandler, ThreadContext } from '../workers/pool.js';
import { FloatRows } from './float-rows.js';
import { type Scratch, threadWorkspace } from './workspace.js';

export interface FloatConfig {
  readonly layout: SampleLayout;
  readonly scratch: Scratch;
}

/** `sum` gives each channel's sum, and `measure` a `BlockTotals`. */
export type FloatTask =
  { readonly kind: 'sum' | 'measure'; readonly from: number; readonly spectra: number } | ApplyTask;

export interface ApplyTask {
  readonly kind: 'apply';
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

export interface BlockTotals {
  /** [spectrum] */
  readonly totals: Float64Array;
  /** Of the spectra whose totals are near the median, if there are at least two. */
  readonly typical?: { readonly mean: number; readonly sigma: number; readonly bandpass: Float64Array };
}

const TYPICAL_SIGMAS = 3;

export function createTaskHandler(
  { layout, scratch }: FloatConfig,
  context: ThreadContext,
): TaskHandler<FloatTask, unknown> {
  const workspace = threadWorkspace(scratch, context);
  const rows = new FloatRows(workspace, layout);
  const { values, rowBytes } = rows;
  const { subtractWeighted, replaceBits } = workspace.kernels;
  const weights = workspace.allocate(Float32Array, layout.channels);
  const maskBits = workspace.allocate(Int32Array, layout.channels);
  const fill = workspace.allocate(Float32Array, layout.channels);

  function apply({ from, spectra, to, clipped, bandpass, filter, masked, padValues }: ApplyTask): void {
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
      if (masked) replaceBits(values.byteOffset, rowBytes, count, maskBits.byteOffset, fill.byteOffset);
      const bytesAt = (address: number) => workspace.view(Uint8Array, address, count * rowBytes);
      copyBytes(bytesAt(values.byteOffset), bytesAt(to + first * rowBytes));
    }
  }

  return (task) => {
    if (task.kind === 'apply') return apply(task);
    if (task.kind === 'measure') return measure(rows, task.from, task.spectra);
    return rows.channelSums(task.from, new Uint8Array(task.spectra).fill(1));
  };
}

function measure(rows: FloatRows, block: number, spectra: number): BlockTotals {
  const totals = rows.spectrumTotals(block, spectra);
  const reach = TYPICAL_SIGMAS * statisticsWithin(totals, 0, Infinity).sigma;
  const { within, count, mean, sigma } = statisticsWithin(totals, finiteMedian(totals), reach);
  if (count < 2) return { totals };
  const bandpass = rows.channelSums(block, within).map((sum) => sum / count);
  return { totals, typical: { mean, sigma, bandpass } };
}

/** Of the values strictly within `reach` of `centre`, at which `within` is 1. */
function statisticsWithin(
  values: Float64Array,
  centre: number,
  reach: number,
): { within: Uint8Array; count: number; mean: number; sigma: number } {
  const within = new Uint8Array(values.length);
  let count = 0;
  let sum = 0;
  for (let at = 0; at < values.length; at++) {
    if (!(Math.abs(values[at] - centre) < reach)) continue;
    within[at] = 1;
    count++;
    sum += values[at];
  }
  const mean = sum / count;
  let squares = 0;
  for (let at = 0; at < values.length; at++) if (within[at]) squares += (values[at] - mean) ** 2;
  return { within, count, mean, sigma: Math.sqrt(squares / (count - 1)) };
}
