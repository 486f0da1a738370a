import { centreOf, type Detection, extraSweep, type Plane } from '../plane.js';
import { concentrationAt } from './wings.js';

/**
 * A signal in a few channels is as strong at any DM, so it draws a straight ridge through the plane: the sweeps of
 * all its detections meet in one channel. A place in the band is 0 at the highest channel and 1 at the lowest.
 */

/** An echo is a detection much like the head, where only a signal in under 1 / this of the band could make one. */
const ECHO_CONCENTRATION = 12;
const ECHO_SNR_SHARE = 0.5;
const ECHO_WIDTH_RATIO = 3;
/** A ridge has echoes in this many steps, each `STEP_WIDTHS` of extra sweep long. */
const RIDGE_STEPS = 4;
const STEP_WIDTHS = 4;

/** The place in the band of the ridge that most echoes among `others` draw through `head`, if they draw one. */
export function ridgeThrough(
  plane: Plane,
  head: Detection,
  others: readonly Detection[],
): number | undefined {
  const echoes = others.filter((other) => isEcho(plane, head, other));
  if (echoes.length < RIDGE_STEPS) return undefined;
  const places = Float64Array.from(echoes, (echo) => placeOf(plane, head, echo)).sort();
  const place = places[places.length >> 1];
  const ridge = echoes.filter((echo) => liesOnRidge(plane, head, place, echo));
  const steps = new Set(
    ridge.map((echo) => Math.floor(extraSweep(plane, head, echo) / (STEP_WIDTHS * head.width))),
  );
  return 2 * ridge.length >= echoes.length && steps.size >= RIDGE_STEPS ? place : undefined;
}

export function liesOnRidge(plane: Plane, head: Detection, place: number, other: Detection): boolean {
  const expected = centreOf(head) - place * extraSweep(plane, head, other);
  return Math.abs(centreOf(other) - expected) <= head.width + other.width;
}

function isEcho(plane: Plane, head: Detection, other: Detection): boolean {
  return (
    other.snr >= ECHO_SNR_SHARE * head.snr &&
    Math.max(other.width / head.width, head.width / other.width) <= ECHO_WIDTH_RATIO &&
    concentrationAt(plane, head, other) >= ECHO_CONCENTRATION * plane.crowding
  );
}

function placeOf(plane: Plane, head: Detection, echo: Detection): number {
  return (centreOf(head) - centreOf(echo)) / extraSweep(plane, head, echo);
}
