import { centreOf, type Detection, type DmTimeGrid, extraSweep } from '../detection.js';

// A signal in a few channels is as strong at any DM, so its detections lie on a straight line in DM and time: their
// sweeps all meet in one channel. A place in the band is 0 at the highest channel and 1 at the lowest.

/** A copy is a detection much like the head, at a DM where only a signal in under 1 / this of the band gives one. */
const COPY_CONCENTRATION = 12;
const COPY_SNR_SHARE = 0.5;
const COPY_WIDTH_RATIO = 3;
/** A line has copies in this many steps, each `STEP_WIDTHS` of extra sweep long. */
const LINE_STEPS = 4;
const STEP_WIDTHS = 4;
/** Such a signal reaches this far from its place. */
const PLACE_TOLERANCE = 1 / COPY_CONCENTRATION;

/** The place in the band of the narrow-band signal that most copies of `head` among `others` point to, if any. */
export function narrowbandPlace(
  grid: DmTimeGrid,
  head: Detection,
  others: readonly Detection[],
): number | undefined {
  const copies = others.filter((other) => isCopy(grid, head, other));
  if (copies.length < LINE_STEPS) return undefined;
  const places = Float64Array.from(copies, (copy) => placeOf(grid, head, copy)).sort();
  const place = places[places.length >> 1];
  const line = copies.filter((copy) => crossesAt(grid, head, place, copy));
  const steps = new Set(
    line.map((copy) => Math.floor(extraSweep(grid, head, copy) / (STEP_WIDTHS * head.width))),
  );
  return 2 * line.length >= copies.length && steps.size >= LINE_STEPS ? place : undefined;
}

export function crossesAt(grid: DmTimeGrid, head: Detection, place: number, other: Detection): boolean {
  const expected = centreOf(head) - place * extraSweep(grid, head, other);
  const { top, bottom } = grid.bands[other.band];
  const isInBand = other.band === 0 || (place >= top - PLACE_TOLERANCE && place <= bottom + PLACE_TOLERANCE);
  return isInBand && Math.abs(centreOf(other) - expected) <= head.width + other.width;
}

function isCopy(grid: DmTimeGrid, head: Detection, other: Detection): boolean {
  return (
    other.band === head.band &&
    other.snr >= COPY_SNR_SHARE * head.snr &&
    Math.max(other.width / head.width, head.width / other.width) <= COPY_WIDTH_RATIO &&
    concentrationAt(grid, head, other) >= COPY_CONCENTRATION * grid.bands[0].density
  );
}

function placeOf(grid: DmTimeGrid, head: Detection, copy: Detection): number {
  return (centreOf(head) - centreOf(copy)) / extraSweep(grid, head, copy);
}

/** About 1 / the share of the whole sweep in which `head` must lie, for `other` of the same band to be its sidelobe. */
export function concentrationAt(grid: DmTimeGrid, head: Detection, other: Detection): number {
  const sweep = Math.abs(extraSweep(grid, head, other));
  return ((other.snr / head.snr) * sweep) / Math.sqrt(head.width * other.width);
}
