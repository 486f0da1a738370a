// A long, wide flag can cover a whole burst. So each is searched again, less its own spectrum, and is opened along the
// sweeps that show in it.
import type { Box, CellPlane } from './boxes.js';
import { bestBox, isLarge, type RfiEvent } from './events.js';
import { sweepOf, trackOf } from './sweeps.js';
import { toneOf } from './tones.js';

/** A burst is at most this share of the flag's length in any one group. Longer seeds are the RFI's own ups and downs. */
const MOST_LENGTH_SHARE = 1 / 4;
/** Blips in fewer of the groups than this share line up by chance. */
const LEAST_SWEEP_SHARE = 1 / 16;
const LEAST_SNR = 8;
const MOST_FAILURES = 4;
/** An opening reaches this many of the burst's lengths beyond it, so that it is not judged to be the flag's edge. */
const MARGIN_LENGTHS = 2;
/**
 * A flash borrows a slant from a burst that lies on it. It is no part of the burst if it has this share of its mean
 * height in the two corners that the sweep misses, and the sweep across it takes this share of its length.
 */
const CORNER_SHARE = 0.5;
const LEAST_SLANT = 0.5;

interface Opening extends Box {
  readonly dm: number;
}

/**
 * The flags, of which some may be in pieces, and the `spared` events that prove to be flashes under a burst.
 * `reload` puts back what the search for them cleared from the plane.
 */
export function openedForBursts(
  plane: CellPlane,
  flags: readonly RfiEvent[],
  spared: readonly RfiEvent[],
  reload: () => void,
): readonly RfiEvent[] {
  const large = flags.filter((flag) => isLarge(plane, flag));
  if (large.length + spared.length === 0) return flags;
  reload();
  const flat = spared.filter(({ core }) => fillsCorners(plane, core));
  const openings = large.flatMap((flag) => openingsIn(plane, flag));
  const { delayRows } = plane.geometry;
  for (const event of flat) {
    const { first, end, low, high } = event.core;
    const leastDm = (LEAST_SLANT * (end - first)) / Math.abs(delayRows[high - 1] - delayRows[low]);
    const own = openingsIn(plane, event);
    if (!own.some(({ dm }) => dm >= leastDm)) continue;
    large.push(event);
    openings.push(...own);
  }
  return [
    ...flags.filter((flag) => !isLarge(plane, flag)),
    ...openings.reduce((pieces, opening) => pieces.flatMap((piece) => around(piece, opening)), large),
  ];
}

function fillsCorners(plane: CellPlane, box: Box): boolean {
  const { first, end, low, high } = box;
  const [rows, groups] = [(end - first) >> 2, Math.ceil((high - low) / 4)];
  const { delayRows } = plane.geometry;
  const [leading, trailing] =
    delayRows[low] < delayRows[high - 1] ? [low, high - groups] : [high - groups, low];
  const least =
    (CORNER_SHARE * plane.sumOf(first, end, low, high) * rows * groups) / ((end - first) * (high - low));
  return (
    plane.sumOf(first, first + rows, trailing, trailing + groups) > least &&
    plane.sumOf(end - rows, end, leading, leading + groups) > least
  );
}

function openingsIn(plane: CellPlane, box: Box): Opening[] {
  const flag = { ...box, first: Math.max(0, box.first), end: Math.min(plane.rows, box.end) };
  plane.level(flag);
  const isShort = ({ first, end }: Box): boolean =>
    end - first <= MOST_LENGTH_SHARE * (flag.end - flag.first);
  const openings: Opening[] = [];
  let failures = 0;
  for (const seed of plane.findSeeds(flag.first, flag.end, 1).seeds) {
    const least = Math.max(seed.least, LEAST_SNR * seed.noise);
    if (!overlap(seed, flag) || !isShort(seed) || plane.snrOf(seed) < least) continue;
    const core = bestBox(plane, seed, 1);
    const sweep = isShort(core) ? sweepOf(plane, core, seed.noise) : undefined;
    if (
      sweep &&
      sweep.high - sweep.low >= LEAST_SWEEP_SHARE * plane.geometry.groups &&
      !toneOf(plane, core, sweep, seed.noise)
    ) {
      const track = trackOf(plane, core, sweep, MARGIN_LENGTHS * (core.end - core.first));
      openings.push(...track.map((part) => ({ ...part, dm: sweep.dm })));
      for (const part of trackOf(plane, core, sweep)) plane.clear(part);
    } else {
      plane.clear(core);
      if (++failures === MOST_FAILURES) break;
    }
  }
  return openings;
}

function overlap(a: Box, b: Box): boolean {
  return a.first < b.end && b.first < a.end && a.low < b.high && b.low < a.high;
}

/** What is left of the flag outside the opening. */
function around(flag: RfiEvent, opening: Box): RfiEvent[] {
  if (!overlap(flag, opening)) return [flag];
  const beside = {
    ...flag,
    first: Math.max(flag.first, opening.first),
    end: Math.min(flag.end, opening.end),
  };
  return [
    { ...flag, end: opening.first },
    { ...beside, high: opening.low },
    { ...beside, low: opening.high },
    { ...flag, first: opening.end },
  ].filter(({ first, end, low, high }) => first < end && low < high);
}
