import type { StageBuilder } from './schedule.js';

/** The partial sums of a band of channels: a row for each DM that the next stage needs. */
export interface Part {
  readonly channels: number;
  /** The mean over its channels of the delay per unit of DM. */
  readonly meanSlope: number;
  /** [request] */
  readonly rows: Int32Array;
  /** [request] the mean over its channels of the delay that the row has applied already. */
  readonly meanDelays: Float64Array;
}

/** What the rows are for, and how they may be shifted. All in samples. */
export interface Alignment {
  /** Common shifts to try before rounding. */
  readonly phases: readonly number[];
  /**
   * Rows with the highest channel keep its time, since nothing can be read from before the start. This is how
   * early and how late they may be, on average over channels. Other rows start at delay 0.
   */
  readonly offsets?: { readonly least: number; readonly most: number };
  readonly isShared: boolean;
}

const PHASES = [0, 0.125, -0.125, 0.25, -0.25, 0.375, -0.375, 0.5];
export const LOWER_BAND: Alignment = { phases: PHASES, isShared: true };
/** The stage above can make an early row later, but not a late one earlier. */
export const TOP_BAND: Alignment = {
  phases: PHASES.map((phase) => phase - 0.25),
  offsets: { least: -1, most: 0.25 },
  isShared: true,
};
export const TRIALS: Alignment = {
  phases: [...PHASES, 0.625],
  offsets: { least: -0.7, most: 0.7 },
  isShared: false,
};

/**
 * Adds to `builder` one row for each DM, which sums the parts' rows at whole delays. Only differences between
 * delays smear a pulse, so of several common shifts it takes the one that leaves the least to round.
 */
export function alignParts(
  builder: StageBuilder,
  parts: readonly Part[],
  dms: Float64Array,
  alignment: Alignment,
): Part {
  const channels = parts.reduce((total, part) => total + part.channels, 0);
  const weights = Float64Array.from(parts, (part) => part.channels / channels);
  const meanSlope = parts.reduce((total, part, index) => total + weights[index] * part.meanSlope, 0);
  const rows = new Int32Array(dms.length);
  const meanDelays = new Float64Array(dms.length);
  const ideal = new Float64Array(parts.length);
  const lowestDelay = alignment.offsets ? 0 : -Infinity;

  for (let request = 0; request < dms.length; request++) {
    let earliest = Infinity;
    for (let index = 0; index < parts.length; index++) {
      ideal[index] = dms[request] * parts[index].meanSlope - parts[index].meanDelays[request];
      earliest = Math.min(earliest, ideal[index]);
    }
    const phase = bestPhase(ideal, weights, alignment);
    const shift = alignment.offsets ? 0 : Math.floor(earliest + phase + 0.5);
    for (let index = 0; index < parts.length; index++) {
      const delay = Math.max(lowestDelay, Math.floor(ideal[index] + phase + 0.5)) - shift;
      builder.addTerm(parts[index].rows[request], delay);
      meanDelays[request] += weights[index] * (delay + parts[index].meanDelays[request]);
    }
    rows[request] = alignment.isShared ? builder.endSharedRow() : builder.endRow();
  }
  return { channels, meanSlope, rows, meanDelays };
}

function bestPhase(ideal: Float64Array, weights: Float64Array, { phases, offsets }: Alignment): number {
  let best = phases[0];
  let leastVariance = Infinity;
  for (let choice = 0; choice < phases.length; choice++) {
    let offset = 0;
    let square = 0;
    for (let index = 0; index < ideal.length; index++) {
      const delay = Math.floor(ideal[index] + phases[choice] + 0.5);
      const error = (offsets && delay < 0 ? 0 : delay) - ideal[index];
      offset += weights[index] * error;
      square += weights[index] * error * error;
    }
    // The margin leaves ties, which differ only by rounding, to the earlier choice.
    const variance = square - offset * offset;
    if (
      variance < leastVariance - 1e-6 &&
      (!offsets || (offset >= offsets.least && offset <= offsets.most))
    ) {
      leastVariance = variance;
      best = phases[choice];
    }
  }
  return best;
}
