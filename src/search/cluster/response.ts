import { centreOf, type Detection, extraSweep, gapBetween, type Plane } from '../plane.js';

/** What a burst looks like in trials other than its own. */

/** A burst may have all its power in the share 1 / this of the band. */
const CONCENTRATION = 4;
/** The most that noise adds to an expected S/N. */
const NOISE_SIGMAS = 5;

/**
 * Whether `other` is no stronger than the burst `head` could make it. A wrong DM spreads the fluence over the extra
 * sweep, and outside that only a scattering tail is left.
 */
export function explains(plane: Plane, head: Detection, other: Detection): boolean {
  const gap = gapBetween(plane, head, other);
  if (gap > head.width * Math.log(2 * head.snr)) return false;
  const spread = Math.abs(extraSweep(plane, head, other)) / (CONCENTRATION * plane.crowding);
  const share = Math.min(1, other.width / spread) * Math.exp(-gap / head.width);
  const expected = head.snr * share * Math.sqrt(head.width / other.width);
  return other.snr <= expected + Math.min(expected, NOISE_SIGMAS);
}

/** An echo keeps this share of the S/N, at about the same width, where a broadband burst would have under 0.2. */
const ECHO_SHARE = 0.5;
const ECHO_WIDTH_RATIO = 3;
const NEAREST_ECHO_WIDTHS = 16;
/** A ridge has echoes in this many places, each `PLACE_WIDTHS` of extra sweep long. */
const RIDGE_PLACES = 4;
const PLACE_WIDTHS = 8;

interface Echo {
  readonly detection: Detection;
  /** Where its sweep can meet the head's: 0 is the highest channel, and 1 the lowest. */
  readonly from: number;
  readonly to: number;
  readonly place: number;
}

/**
 * A signal in a few channels is as strong at any DM, so it draws a straight ridge through the plane. Returns those
 * of `others` that lie on such a ridge through `head`, or none.
 */
export function ridgeThrough(plane: Plane, head: Detection, others: readonly Detection[]): Detection[] {
  const echoes = others.flatMap((other) => echoOf(plane, head, other) ?? []);
  if (echoes.length < RIDGE_PLACES) return [];
  const meeting = mostCommonMeeting(echoes);
  const ridge = echoes.filter(({ from, to }) => from <= meeting && meeting <= to);
  return new Set(ridge.map(({ place }) => place)).size < RIDGE_PLACES
    ? []
    : ridge.map((echo) => echo.detection);
}

export function mayEcho(head: Detection, other: Detection): boolean {
  return other.snr >= ECHO_SHARE * head.snr && other.width <= ECHO_WIDTH_RATIO * head.width;
}

function echoOf(plane: Plane, head: Detection, other: Detection): Echo | undefined {
  const sweep = extraSweep(plane, head, other);
  if (!mayEcho(head, other) || Math.abs(sweep) < NEAREST_ECHO_WIDTHS * head.width) return undefined;
  const meeting = (centreOf(head) - centreOf(other)) / sweep;
  const slack = (head.width + other.width) / Math.abs(sweep);
  const [from, to] = [Math.max(0, meeting - slack), Math.min(1, meeting + slack)];
  const place = Math.floor(sweep / (PLACE_WIDTHS * head.width));
  return from <= to ? { detection: other, from, to, place } : undefined;
}

function mostCommonMeeting(echoes: readonly Echo[]): number {
  const starts = Float64Array.from(echoes, ({ from }) => from).sort();
  const ends = Float64Array.from(echoes, ({ to }) => to).sort();
  let best = { meeting: 0, count: 0 };
  for (let started = 0, ended = 0; started < starts.length; started++) {
    while (ends[ended] < starts[started]) ended++;
    if (started + 1 - ended > best.count) best = { meeting: starts[started], count: started + 1 - ended };
  }
  return best.meeting;
}
