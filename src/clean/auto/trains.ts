// A train of short events, such as the sparks of a power line, has more S/N in one long box than any of them has alone.
// Flagging that box would take the good data between them too.
import type { Box, CellPlane } from './boxes.js';

/** In fewer channels, the long box costs little and is safer. */
const LEAST_BAND_SHARE = 1 / 10;
const FEWEST_EVENTS = 3;
const ROW_SNR = 3;
/** The rows that pass that S/N must be at most the first share of the box, and hold at least the second of its sum. */
const MOST_ROW_SHARE = 0.4;
const LEAST_SUM_SHARE = 0.6;

/** If the box holds a train, a box for each of its events. */
export function trainIn(plane: CellPlane, box: Box): Box[] | undefined {
  const { first, end, low, high } = box;
  if (high - low < LEAST_BAND_SHARE * plane.geometry.groups || MOST_ROW_SHARE * (end - first) < FEWEST_EVENTS)
    return undefined;
  const least = ROW_SNR * Math.sqrt(high - low);
  const events: Box[] = [];
  let [total, held, rows] = [0, 0, 0];
  for (let row = first; row < end; row++) {
    const sum = plane.sumOf(row, row + 1, low, high);
    total += sum;
    if (sum < least) continue;
    held += sum;
    rows++;
    events.push({
      first: events.at(-1)?.end === row ? events.splice(-1)[0].first : row,
      end: row + 1,
      low,
      high,
    });
  }
  const isTrain =
    events.length >= FEWEST_EVENTS &&
    rows <= MOST_ROW_SHARE * (end - first) &&
    held >= LEAST_SUM_SHARE * total;
  return isTrain ? events : undefined;
}
