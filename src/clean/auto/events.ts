// Explains a plane's seeds, strongest first: each is fitted with a box, judged to be RFI or a burst, and cleared from
// the plane, so that the fainter seeds that it caused go with it.
import { type Box, bestStretch, type CellPlane, type Seed } from './boxes.js';
import { carrierOf } from './carriers.js';
import { slantOf } from './slant.js';
import { BLIP_GROUPS, CROWD_BLIPS, type Crowd, sweepOf, trackOf } from './sweeps.js';
import { toneOf } from './tones.js';
import { trainIn } from './trains.js';

export interface RfiEvent extends Box {
  readonly kind: 'narrowband' | 'broadband' | 'dip' | 'noise';
  /** Without its faint edges. */
  readonly core: Box;
}

/** A flag grows over neighbouring rows and groups that have this S/N. */
const EDGE_SNR = 2.5;
const FITS = 6;
/** A seed may hold several events. */
const EVENTS_PER_SEED = 3;
/** These bound the time that a storm of RFI takes. */
const MOST_SEARCHES = 8;
const MOST_EVENTS = 4096;

/** After this many events, the smallest are taken for blips without a search for their sweeps. */
const STORM_EVENTS = 64;
const BLIP_CELLS = 2;
/** See `isCrowded`. */
const SAMPLED_BLIPS = 24;
const LARGE_ROWS = 16;
const LARGE_BAND_SHARE = 1 / 10;

/** The RFI that the rows from `first` up to `end` lead to, strongest first. It may reach beyond them. To `spared` it adds the large events that it takes for bursts. */
export function findRfi(plane: CellPlane, first: number, end: number, spared: RfiEvent[]): RfiEvent[] {
  const events: RfiEvent[] = [];
  const crowd = { chanceSweeps: 0 };
  for (let search = 0, strictness = 1; search < MOST_SEARCHES && strictness >= 1; search++) {
    const { seeds, strictness: reached } = plane.findSeeds(first, end, strictness);
    const isLeft = (seed: Seed): boolean => plane.snrOf(seed) * Math.sign(seed.snr) >= seed.least;
    const count = seeds.length;
    if (search === 0 && isCrowded(plane, seeds)) crowd.chanceSweeps = CROWD_BLIPS;
    for (const [at, seed] of seeds.entries()) {
      // A train waits until its stronger events have been judged, since they may be a pulsar's.
      if (at < count && seed.snr > 0 && isLeft(seed) && trainIn(plane, seed)) {
        seeds.push(seed);
        continue;
      }
      for (let tries = 0; tries < EVENTS_PER_SEED && isLeft(seed); tries++) {
        if (events.push(...explain(plane, seed, events.length > STORM_EVENTS, crowd, spared)) >= MOST_EVENTS)
          return events;
      }
    }
    strictness = reached / 2;
  }
  return events;
}

/** Tries the strongest blips before any is judged, since the first to be spared would make a burst of those on its sweep. */
function isCrowded(plane: CellPlane, seeds: readonly Seed[]): boolean {
  const blips: Seed[] = [];
  for (const seed of seeds) {
    if (seed.snr < 0 || seed.high - seed.low > BLIP_GROUPS) continue;
    const touches = ({ first, end, low, high }: Box): boolean =>
      first <= seed.end && end >= seed.first && low <= seed.high && high >= seed.low;
    if (!blips.some(touches) && blips.push(seed) === SAMPLED_BLIPS) break;
  }
  if (blips.length < SAMPLED_BLIPS) return false;
  const crowd = { chanceSweeps: 0 };
  return blips.some((seed) => {
    sweepOf(plane, bestBox(plane, seed, 1), seed.noise, crowd);
    return crowd.chanceSweeps >= CROWD_BLIPS;
  });
}

function explain(
  plane: CellPlane,
  seed: Seed,
  isStorm: boolean,
  crowd: Crowd,
  spared: RfiEvent[],
): RfiEvent[] {
  const { groups, removesBroadband } = plane.geometry;
  const sign = Math.sign(seed.snr);
  const core = bestBox(plane, seed, sign);
  const [length, width] = [core.end - core.first, core.high - core.low];
  const mayBeBurst = sign > 0 && !(isStorm && length * width <= BLIP_CELLS);
  const carrier = mayBeBurst ? carrierOf(plane, core, seed.noise) : undefined;
  if (carrier)
    return narrowband(
      plane,
      carrier.map((part) => withEdges(plane, part, EDGE_SNR * seed.noise)),
    );
  const isBroad = 2 * width > groups;
  const eventOf = (part: Box): RfiEvent => {
    const box = isBroad ? { ...part, low: 0, high: groups } : part;
    const kind = sign < 0 ? 'dip' : isBroad ? 'broadband' : 'narrowband';
    return { ...withEdges(plane, box, sign * EDGE_SNR * seed.noise), core: part, kind };
  };
  const sweep = mayBeBurst
    ? (sweepOf(plane, core, seed.noise, crowd) ?? slantOf(plane, core, seed.noise))
    : undefined;
  if (sweep) {
    const tone = toneOf(plane, core, sweep, seed.noise);
    if (tone) return narrowband(plane, [core, ...tone]);
    if (isLarge(plane, core)) spared.push(eventOf(core));
    // So that no part of the burst is flagged.
    for (const part of trackOf(plane, core, sweep)) plane.clear(part);
    return [];
  }

  const isStrong = sign * plane.snrOf(core) >= seed.noise * plane.thresholdFor(length, width);
  const parts = ((sign > 0 && trainIn(plane, core)) || [core]).map(eventOf);
  for (const part of parts) plane.clear(part);
  return !isStrong || (sign > 0 && !removesBroadband && 4 * width > groups) ? [] : parts;
}

/** Whether a box could hide a burst. */
export function isLarge({ geometry }: CellPlane, { first, end, low, high }: Box): boolean {
  return end - first >= LARGE_ROWS && high - low >= LARGE_BAND_SHARE * geometry.groups;
}

/** Clears the boxes, and makes events of them. */
function narrowband(plane: CellPlane, boxes: readonly Box[]): RfiEvent[] {
  for (const box of boxes) plane.clear(box);
  return boxes.map((box) => ({ ...box, core: box, kind: 'narrowband' }));
}

/** The box of highest S/N near the seed, found by fitting its rows and its groups in turn. */
export function bestBox(plane: CellPlane, seed: Box, sign: number): Box {
  const fit = (from: number, to: number, limit: number, sumAt: (at: number) => number): number[] => {
    const reach = 2 * (to - from) + 4;
    const start = Math.max(0, from - reach);
    const prefix = new Float64Array(Math.min(limit, to + reach) - start + 1);
    for (let at = 1; at < prefix.length; at++) prefix[at] = prefix[at - 1] + sign * sumAt(start + at - 1);
    const [first, end] = bestStretch(prefix, prefix.length - 1, from - start, to - start);
    return [start + first, start + end];
  };
  let box: Box = seed;
  for (let round = 0; round < FITS; round++) {
    const [first, end] = fit(box.first, box.end, plane.rows, (row) =>
      plane.sumOf(row, row + 1, box.low, box.high),
    );
    const [low, high] = fit(box.low, box.high, plane.geometry.groups, (group) =>
      plane.sumOf(first, end, group, group + 1),
    );
    const isSame = first === box.first && end === box.end && low === box.low && high === box.high;
    box = { first, end, low, high };
    if (isSame) break;
  }
  return box;
}

/** Grows each side while the next row or group passes `snr`, to at most three times the size. */
export function withEdges(plane: CellPlane, box: Box, snr: number): Box {
  const passes = (edge: Partial<Box>): boolean => plane.snrOf({ ...box, ...edge }) / snr > 1;
  const [length, width] = [box.end - box.first + 1, box.high - box.low + 1];
  let { first, end, low, high } = box;
  while (first > Math.max(0, box.first - length) && passes({ first: first - 1, end: first })) first--;
  while (end < Math.min(plane.rows, box.end + length) && passes({ first: end, end: end + 1 })) end++;
  while (low > Math.max(0, box.low - width) && passes({ low: low - 1, high: low })) low--;
  while (high < Math.min(plane.geometry.groups, box.high + width) && passes({ low: high, high: high + 1 }))
    high++;
  return { first, end, low, high };
}
