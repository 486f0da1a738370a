import type { StageBuilder } from './schedule.js';

/** What a band of channels offers to the stage above it: a row for each DM that was asked of it. */
export interface Part {
  readonly channels: number;
  /** The mean over its channels of the delay per unit of DM. */
  readonly meanSlope: number;
  /** [request] */
  readonly rows: Int32Array;
  /** [request] the mean over its channels of the delay that the row has applied already. */
  readonly meanDelays: Float64Array;
}

/** Common shifts to try before rounding, in samples. Those past 0.5 can lift a delay that would be negative. */
const PHASES = [0, 0.125, -0.125, 0.25, -0.25, 0.375, -0.375, 0.5];
const TRIAL_PHASES = [...PHASES, 0.625, 0.75];
/** How late or early, on average over channels, a shift may make a trial. */
const MOST_TRIAL_OFFSET = 0.75;

/**
 * Adds to `builder` one row for each DM, which sums the parts' rows at whole delays. Only differences between
 * delays smear a pulse, so of several common shifts it takes the one that leaves the least to round. Trials keep
 * the time of the highest channel; other rows start at delay 0, and the stage above makes up for that.
 */
export function alignParts(
  builder: StageBuilder,
  parts: readonly Part[],
  dms: ArrayLike<number>,
  role: 'trials' | 'partial sums',
): Part {
  const channels = parts.reduce((total, part) => total + part.channels, 0);
  const weights = Float64Array.from(parts, (part) => part.channels / channels);
  const meanSlope = parts.reduce((total, part, index) => total + weights[index] * part.meanSlope, 0);
  const rows = new Int32Array(dms.length);
  const meanDelays = new Float64Array(dms.length);
  const ideal = new Float64Array(parts.length);
  const isTrial = role === 'trials';
  const lowestDelay = isTrial ? 0 : -Infinity;

  for (let request = 0; request < dms.length; request++) {
    let earliest = Infinity;
    for (let index = 0; index < parts.length; index++) {
      ideal[index] = dms[request] * parts[index].meanSlope - parts[index].meanDelays[request];
      earliest = Math.min(earliest, ideal[index]);
    }
    const phase = bestPhase(ideal, weights, isTrial);
    const shift = isTrial ? 0 : Math.floor(earliest + phase + 0.5);
    for (let index = 0; index < parts.length; index++) {
      const delay = Math.max(lowestDelay, Math.floor(ideal[index] + phase + 0.5)) - shift;
      builder.addTerm(parts[index].rows[request], delay);
      meanDelays[request] += weights[index] * (delay + parts[index].meanDelays[request]);
    }
    rows[request] = isTrial ? builder.endRow() : builder.endSharedRow();
  }
  return { channels, meanSlope, rows, meanDelays };
}

function bestPhase(ideal: Float64Array, weights: Float64Array, isTrial: boolean): number {
  const phases = isTrial ? TRIAL_PHASES : PHASES;
  let best = 0;
  let leastVariance = Infinity;
  for (let choice = 0; choice < phases.length; choice++) {
    let offset = 0;
    let square = 0;
    for (let index = 0; index < ideal.length; index++) {
      const delay = Math.floor(ideal[index] + phases[choice] + 0.5);
      const error = (isTrial && delay < 0 ? 0 : delay) - ideal[index];
      offset += weights[index] * error;
      square += weights[index] * error * error;
    }
    // The margin leaves ties, which differ only by rounding, to the smaller shift.
    const variance = square - offset * offset;
    if (variance < leastVariance - 1e-6 && !(isTrial && Math.abs(offset) > MOST_TRIAL_OFFSET)) {
      leastVariance = variance;
      best = phases[choice];
    }
  }
  return best;
}
