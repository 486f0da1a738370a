// Slow changes of level in a part of the band, as when a transmitter fades in and out. The baselines lag behind them, and
// flags cover only their peaks. So where what is left is significant, each part loses its running median, which is long
// enough to pass over a pulse.
import { finiteMedian, MEDIAN_ERROR } from '../../numbers.js';
import type { Box, CellPlane } from './boxes.js';
import { type Geometry, segmentStart } from './geometry.js';

const MOST_PARTS = 32;
/** The median reaches a block to each side, and is of no use unless that is this many of the widest pulses. */
const FEWEST_PULSES = 2;
/** An event in its reach raises it, so it is held between 0 and the median of this many segments to each side, with its error. */
const NEAR_SEGMENTS = 3;
/** Of the medians in a band of 1, 2, 4 … parts. */
const SWELL_SNR = 5.5;

/** A part of the band. The arrays are [segment], in standard deviations of a sample; NaN where nothing is left. */
interface Part {
  readonly low: number;
  readonly high: number;
  readonly levels: Float64Array;
  readonly errors: Float64Array;
}

export interface PartLevels {
  /** [segment + 1] its first row in the plane. */
  readonly rows: readonly number[];
  readonly parts: readonly Part[];
}

/**
 * [segment of the plane's block `own`][group] what to take off, if anything, in standard deviations of a sample.
 * The levels that the `flagged` boxes touch are left out, and overwritten.
 */
export function swellsIn(
  { rows, parts }: PartLevels,
  flagged: readonly Box[],
  own: number,
  geometry: Geometry,
): (Float32Array | undefined)[] {
  const { groups, blockSegments, blockSpectra, widestSpectra } = geometry;
  if (blockSpectra < FEWEST_PULSES * widestSpectra) return [];
  for (const box of flagged) {
    const [first, end] = [
      rows.findLastIndex((row) => row <= box.first),
      rows.findLastIndex((row) => row < box.end) + 1,
    ];
    for (const { low, high, levels } of parts)
      if (low < box.high && high > box.low) levels.fill(Number.NaN, first, end);
  }
  const [segments, length] = [rows.length - 1, 2 * blockSegments - 1];
  if (segments < length) return [];
  const [averages, snrs] = [new Float64Array(parts.length), new Float64Array(parts.length)];
  const totals = parts.map(({ levels }) => runningTotals(levels));
  return Array.from({ length: Math.min(blockSegments, segments - own * blockSegments) }, (_, at) => {
    const segment = own * blockSegments + at;
    // At the ends of the data the window slides inwards, since a shorter one would follow a pulse.
    const first = Math.max(0, Math.min(segment - blockSegments + 1, segments - length));
    const measure = (averageOf: (part: number) => number): Uint8Array | undefined => {
      for (let part = 0; part < parts.length; part++) {
        averages[part] = averageOf(part);
        snrs[part] = (averages[part] * Math.sqrt(length)) / (MEDIAN_ERROR * parts[part].errors[segment]) || 0;
      }
      return significantParts(snrs);
    };
    // Means are quicker, and mostly show that there is nothing.
    const isSwollen =
      measure((part) => (totals[part][first + length] - totals[part][first]) / length) &&
      measure((part) => finiteMedian(parts[part].levels.subarray(first, first + length)));
    if (!isSwollen) return undefined;
    const swell = new Float32Array(groups);
    for (const [part, { low, high, levels, errors }] of parts.entries()) {
      if (!isSwollen[part]) continue;
      const near = finiteMedian(
        levels.subarray(Math.max(0, segment - NEAR_SEGMENTS), segment + NEAR_SEGMENTS + 1),
      );
      const slack = (MEDIAN_ERROR * errors[segment]) / Math.sqrt(2 * NEAR_SEGMENTS + 1);
      const [least, most] = [Math.min(0, near - slack), Math.max(0, near + slack)];
      swell.fill(Math.max(least, Math.min(most, averages[part])) || 0, low, high);
    }
    return swell;
  });
}

/** `responses` is [block of the plane][group], as in `BlockTables`. */
export function partLevelsOf(plane: CellPlane, responses: readonly Float32Array[]): PartLevels {
  const { groups, cellSpectra, blockSegments, blockRows } = plane.geometry;
  const rows = Array.from(
    { length: responses.length * blockSegments + 1 },
    (_, segment) => segmentStart(plane.geometry, segment) / cellSpectra,
  ).filter((row) => row <= plane.rows);
  const count = Math.min(MOST_PARTS, groups);
  const parts = Array.from({ length: count }, (_, part) => {
    const low = Math.round((part * groups) / count);
    const high = Math.round(((part + 1) * groups) / count);
    const totals = Float64Array.from(responses, (row) =>
      row.subarray(low, high).reduce((sum, response) => sum + response),
    );
    const [levels, errors] = [new Float64Array(rows.length - 1), new Float64Array(rows.length - 1)];
    for (let segment = 0; segment < levels.length; segment++) {
      const total = totals[Math.floor(segment / blockSegments)];
      const sum = plane.sumOf(rows[segment], rows[segment + 1], low, high);
      levels[segment] = sum / (total * (rows[segment + 1] - rows[segment])) || Number.NaN;
      errors[segment] = Math.sqrt(((high - low) * blockSegments) / blockRows) / total;
    }
    return { low, high, levels, errors };
  });
  return { rows, parts };
}

/** [index + 1] NaN counts as 0. */
function runningTotals(values: Float64Array): Float64Array {
  const totals = new Float64Array(values.length + 1);
  for (let at = 0; at < values.length; at++) totals[at + 1] = totals[at] + (values[at] || 0);
  return totals;
}

/** [part] 1 where it lies in a significant band, if any does. A band counts without its narrower ones. */
function significantParts(snrs: Float64Array): Uint8Array | undefined {
  let isSignificant: Uint8Array | undefined;
  for (let width = 1; width <= snrs.length; width *= 2) {
    const isKnown = isSignificant?.slice();
    for (let low = 0; low + width / 2 < snrs.length; low += Math.ceil(width / 2)) {
      const high = Math.min(snrs.length, low + width);
      let sum = 0;
      for (let part = low; part < high; part++) if (!isKnown?.[part]) sum += snrs[part];
      if (Math.abs(sum) > SWELL_SNR * Math.sqrt(high - low))
        isSignificant = (isSignificant ?? new Uint8Array(snrs.length)).fill(1, low, high);
    }
  }
  return isSignificant;
}
