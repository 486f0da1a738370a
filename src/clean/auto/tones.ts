// Tells a tone that drifts down the band from a burst: its track is straight in frequency, where dispersion curves,
// or it keeps to a part of the band and is slower than any DM that is searched.
import { type Box, bestStretch, type CellPlane } from './boxes.js';
import { middleDelay, type Sweep } from './sweeps.js';

/** The straight track must give this much more S/N than a burst's, and this share more. */
const LEAST_GAIN = 2;
const LEAST_RELATIVE_GAIN = 0.08;
/** Tracks are tried within this share of the sweep's DM, and up to this many lengths of the box earlier or later. */
const DM_RANGE = 0.16;
const MOST_DM_STEPS = 24;
const SHIFTS = [0, -0.5, 0.5];
/** A track that stays within this many lengths of the curve cannot be told from it. */
const LEAST_BEND = 0.4;
/** A track is seen to end if the plane holds this many groups beyond it. */
const SILENT_GROUPS = 3;
/** Fewer show no DM. */
const FEWEST_GROUPS = 4;
/** No error of a sweep's DM is as large as this factor. */
const FAR_BEYOND = 1.5;

/** A track is thin if one group has this share of its box's S/N. */
const THIN_SHARE = 0.8;

interface Track {
  readonly snr: number;
  readonly low: number;
  readonly high: number;
  rowOf(group: number): number;
}

/** If the sweep through the box is a tone's, a box for each group that it crosses. */
export function toneOf(plane: CellPlane, whole: Box, { dm }: Sweep, noise: number): Box[] | undefined {
  const box = finestOf(plane, whole);
  const { delayRows, groups } = plane.geometry;
  const length = box.end - box.first;
  const [left, right] = [Math.max(0, box.low - 1), Math.min(groups - 1, box.high)];
  const delay = middleDelay(delayRows, box);
  const curved = delayRows.map((own) => own - delay);
  const slope = (curved[right] - curved[left]) / (right - left);
  const straight = curved.map((_, group) => slope * (group - (box.low + box.high - 1) / 2));
  const bends = (group: number): boolean =>
    dm * Math.abs(curved[group] - straight[group]) > LEAST_BEND * length;
  const { searchedDm } = plane.geometry;
  if (!bends(0) && !bends(groups - 1) && dm <= searchedDm) return undefined;

  const sums = plane.prefixSums({ first: 0, end: plane.rows, low: 0, high: groups });
  const beats = (track: Track, rival: Track): boolean =>
    track.snr >= rival.snr * (1 + LEAST_RELATIVE_GAIN) + LEAST_GAIN * noise;
  const tone = bestTrack(plane, sums, box, straight, dm);
  const isStraight =
    (bends(tone.low) || bends(tone.high - 1)) && beats(tone, bestTrack(plane, sums, box, curved, dm));
  const endsAt = (group: number): boolean =>
    group >= 0 && group < groups && tone.rowOf(group) > length && tone.rowOf(group) < plane.rows - length;
  const isTooSlow =
    dm > searchedDm &&
    tone.high - tone.low >= FEWEST_GROUPS &&
    2 * (tone.high - tone.low) < groups &&
    (endsAt(tone.low - SILENT_GROUPS) || endsAt(tone.high - 1 + SILENT_GROUPS)) &&
    (dm > FAR_BEYOND * searchedDm ||
      beats(tone, bestTrack(plane, sums, box, curved, searchedDm / (1 + DM_RANGE))));
  if (!isStraight && !isTooSlow) return undefined;
  return Array.from({ length: tone.high - tone.low }, (_, at) => {
    const [group, reach] = [tone.low + at, 0.75 * length + 1];
    const row = tone.rowOf(group);
    return {
      first: Math.max(0, Math.floor(row - reach)),
      end: Math.min(plane.rows, Math.ceil(row + reach)),
      low: group,
      high: group + 1,
    };
  }).filter(({ first, end }) => first < end);
}

/** Along a thin track, boxes of many sizes have the same S/N. Its course shows best in the one of a single group. */
function finestOf(plane: CellPlane, box: Box): Box {
  const [length, low] = [box.end - box.first, (box.low + box.high) >> 1];
  const prefix = new Float64Array(length + 1);
  for (let at = 0; at < length; at++)
    prefix[at + 1] = prefix[at] + plane.sumOf(box.first + at, box.first + at + 1, low, low + 1);
  const [first, end, snr] = bestStretch(prefix, length, 0, length);
  return snr > THIN_SHARE * plane.snrOf(box)
    ? { first: box.first + first, end: box.first + end, low, high: low + 1 }
    : box;
}

/** `delays` is [group] at a DM of 1, from the box's middle. */
function bestTrack(plane: CellPlane, sums: Float32Array, box: Box, delays: Float64Array, dm: number): Track {
  const { groups, paddedGroups } = plane.geometry;
  const [prefix] = plane.groupScratch;
  const length = box.end - box.first;
  const longest = Math.min(plane.rows, dm * Math.max(Math.abs(delays[0]), Math.abs(delays[groups - 1])));
  const steps = Math.min(MOST_DM_STEPS, Math.ceil((2 * DM_RANGE * longest) / length));
  const pivot = (box.low + box.high) >> 1;
  let best: Track = { snr: -Infinity, low: box.low, high: box.high, rowOf: () => box.first };
  prefix[0] = 0;
  for (const shift of SHIFTS) {
    for (let step = -steps; step <= steps; step++) {
      const [start, trialDm] = [box.first + shift * length, dm * (1 + (DM_RANGE * step) / steps)];
      for (let group = 0; group < groups; group++) {
        const first = Math.round(start + trialDm * delays[group]);
        const isInside = first >= 0 && first + length <= plane.rows;
        const at = first * paddedGroups + group;
        prefix[group + 1] = prefix[group] + (isInside ? sums[at + length * paddedGroups] - sums[at] : 0);
      }
      const [low, high, sum] = bestStretch(prefix, groups, box.low, box.high, pivot, pivot + 1);
      const snr = sum / Math.sqrt(length);
      if (snr > best.snr)
        best = { snr, low, high, rowOf: (group) => start + length / 2 + trialDm * delays[group] };
    }
  }
  return best;
}
