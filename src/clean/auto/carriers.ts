// Follows a narrow event through time, as a ridge that may wander from group to group. It is a carrier if it lasts
// longer than the widest pulse could, at the highest DM, between the frequencies at which it begins and ends.
import type { Box, CellPlane } from './boxes.js';
import { middleDelay } from './sweeps.js';

/** A carrier fills this many groups at a time, or this share of them. */
const MOST_GROUPS = 3;
const MOST_SHARE = 1 / 32;
/** The ridge is followed in stretches that would have this S/N at the height of the box. */
const STRETCH_SNR = 4;
/** It ends where the sum of its stretches, each less half that height, is highest (CUSUM); gaps may be this long. */
const MOST_EMPTY_STRETCHES = 4;
/** A pulse lasts up to this many times its width, with its wings. */
const PULSE_WIDTHS = 2;

/** If the box is a part of a carrier, boxes that cover its track. `noise` is as in a seed. */
export function carrierOf(plane: CellPlane, box: Box, noise: number): Box[] | undefined {
  const { groups, delayRows, highestDm, widestSpectra, cellSpectra } = plane.geometry;
  if (box.high - box.low > Math.max(MOST_GROUPS, MOST_SHARE * groups)) return undefined;
  const [length, snr] = [box.end - box.first, plane.snrOf(box)];
  const rows = Math.ceil(length * Math.min(1, ((STRETCH_SNR * noise) / snr) ** 2));
  const halfSnr = (snr * Math.sqrt(rows / length)) / 2;
  const track = [
    ...ridgeFrom(plane, box, -rows, halfSnr).reverse(),
    box,
    ...ridgeFrom(plane, box, rows, halfSnr),
  ];
  const [head, tail] = [track[0], track[track.length - 1]];
  const sweep = highestDm * Math.max(0, middleDelay(delayRows, tail) - middleDelay(delayRows, head));
  if (tail.end - head.first <= sweep + (PULSE_WIDTHS * widestSpectra) / cellSpectra) return undefined;
  const joined: Box[] = [];
  for (const part of track) {
    const first = joined.at(-1)?.low === part.low ? joined.splice(-1)[0].first : part.first;
    joined.push({ ...part, first });
  }
  return joined;
}

/** Going away from the box: forwards, or backwards if `rows` is negative. */
function ridgeFrom(plane: CellPlane, box: Box, rows: number, halfSnr: number): Box[] {
  const width = box.high - box.low;
  const ridge: Box[] = [];
  let [sum, highest, kept, low] = [0, 0, 0, box.low];
  for (
    let first = rows > 0 ? box.end : box.first + rows;
    first >= 0 && first + Math.abs(rows) <= plane.rows && sum > highest - MOST_EMPTY_STRETCHES * halfSnr;
    first += rows
  ) {
    const [end, from] = [first + Math.abs(rows), low];
    let best = -Infinity;
    for (let at = Math.max(0, from - 1); at <= Math.min(plane.geometry.groups - width, from + 1); at++) {
      const snr = plane.snrOf({ first, end, low: at, high: at + width });
      if (snr > best) [best, low] = [snr, at];
    }
    ridge.push({ first, end, low, high: low + width });
    // Something brighter that it crosses must not carry it over the next gap.
    sum += Math.min(best, 2 * halfSnr) - halfSnr;
    if (sum > highest) [highest, kept] = [sum, ridge.length];
  }
  return ridge.slice(0, kept);
}
