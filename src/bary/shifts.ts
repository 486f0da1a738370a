import { copyBytes } from '../wasm.js';

/** A sample inserted before sample `at` of a topocentric series (+1), or sample `at` dropped (−1). */
export interface Shift {
  readonly at: number;
  readonly change: 1 | -1;
}

/**
 * The shifts that keep a series within half a sample of barycentric time, by ascending `at`: one wherever the
 * drift, interpolated linearly, crosses the middle between two whole samples in either direction.
 * `driftSamples[k]` is how far barycentric time is ahead at sample `k × stepSamples`, and starts at 0.
 */
export function shiftsFor(driftSamples: readonly number[], stepSamples: number): Shift[] {
  const shifts: Shift[] = [];
  let applied = 0;
  for (let k = 1; k < driftSamples.length; k++) {
    const [before, after] = [driftSamples[k - 1], driftSamples[k]];
    while (Math.abs(after - applied) > 0.5) {
      const change = after > applied ? 1 : -1;
      const at = Math.round((k - 1 + (applied + change / 2 - before) / (after - before)) * stepSamples);
      applied += change;
      // A drift that turns round just past a crossing undoes it at the same sample.
      if (shifts.at(-1)?.at === at) shifts.pop();
      else shifts.push({ at, change });
    }
  }
  return shifts;
}

/** How long the first `samples` of a series are after the shifts. */
export function shiftedLength(shifts: readonly Shift[], samples: number): number {
  let length = samples;
  for (const { at, change } of shifts) {
    if (at >= samples) break;
    length += change;
  }
  return length;
}

/** An inserted sample is the mean of this many, ending with the one that follows it. */
const MEAN_WINDOW_SAMPLES = 1024;

/** The numbers that `Shifter` keeps for each series between its blocks. */
const NEXT_SHIFT = 0;
const WINDOW_SUM = 1;
const WINDOW_COUNT = 2;
export const SHIFTER_STATE_LENGTH = 3;

/** Applies shifts to series that arrive in blocks. The result does not depend on where the blocks end. */
export class Shifter {
  private output = new Float32Array(0);

  /** `state` starts as zeros. The result is overwritten by the next call. */
  apply(shifts: readonly Shift[], state: Float64Array, start: number, samples: Float32Array): Float32Array {
    if (this.output.length < 2 * samples.length) this.output = new Float32Array(2 * samples.length);
    let read = 0;
    let written = 0;
    for (; state[NEXT_SHIFT] < shifts.length; state[NEXT_SHIFT]++) {
      const shift = shifts[state[NEXT_SHIFT]];
      const at = shift.at - start;
      if (shift.change > 0) addToWindow(state, samples, Math.max(read, at + 1 - MEAN_WINDOW_SAMPLES), at + 1);
      if (at >= samples.length) break;
      copySamples(samples.subarray(read, at), this.output, written);
      written += at - read;
      read = shift.change > 0 ? at : at + 1;
      if (shift.change > 0) this.output[written++] = takeWindowMean(state);
    }
    if (read === 0 && written === 0) return samples;
    copySamples(samples.subarray(read), this.output, written);
    return this.output.subarray(0, written + samples.length - read);
  }
}

/** The samples are in shared memory, from which `set` is slow. */
function copySamples(from: Float32Array, to: Float32Array, first: number): void {
  copyBytes(
    new Uint8Array(from.buffer, from.byteOffset, from.byteLength),
    new Uint8Array(to.buffer),
    4 * first,
  );
}

function addToWindow(state: Float64Array, samples: Float32Array, first: number, end: number): void {
  const stop = Math.min(end, samples.length);
  let sum = state[WINDOW_SUM];
  for (let t = first; t < stop; t++) sum += samples[t];
  state[WINDOW_SUM] = sum;
  state[WINDOW_COUNT] += Math.max(0, stop - first);
}

function takeWindowMean(state: Float64Array): number {
  const mean = state[WINDOW_SUM] / state[WINDOW_COUNT];
  state[WINDOW_SUM] = 0;
  state[WINDOW_COUNT] = 0;
  return mean;
}
