// Finds the dispersion of a pulse that is wider than its sweep, by fitting the dispersion law to the arrival times in
// parts of the band. Each is measured with a Gaussian template and its derivative, so the spectrum may be anything.
import type { Box, CellPlane } from './boxes.js';
import { LOWEST_DM, middleDelay, type Sweep } from './sweeps.js';

/** The DM must differ from 0 by this many standard errors, and sweep by this share of the box's length. */
const SLANT_SIGMAS = 3.5;
const LEAST_SLANT = 0.06;
/** A flash below this S/N does little harm if it is kept by chance, so it needs fewer. */
const FAINT_SNR = 40;
const FAINT_SLANT_SIGMAS = 2.5;
const BOX_PARTS = 6;
const BAND_PARTS = 24;
/** Two flashes that overlap by chance fill fewer parts of the band. */
const FEWEST_PARTS = 5;
const LEAST_PART_SNR = 3;
/** The best boxcar is this many standard deviations of a Gaussian pulse long. */
const BOX_SIGMAS = 2.8;

interface Arrival {
  readonly delay: number;
  readonly row: number;
  /** Its inverse variance. */
  readonly weight: number;
}

/** Tries the box's own groups, and then the whole band, where the pulse may have other scintles. */
export function slantOf(plane: CellPlane, box: Box, noise: number): Sweep | undefined {
  const band = { ...box, low: 0, high: plane.geometry.groups };
  const sigmas = plane.snrOf(box) < FAINT_SNR ? FAINT_SLANT_SIGMAS : SLANT_SIGMAS;
  return fitSlant(plane, box, BOX_PARTS, noise, sigmas) ?? fitSlant(plane, band, BAND_PARTS, noise, sigmas);
}

function fitSlant(
  plane: CellPlane,
  box: Box,
  parts: number,
  noise: number,
  sigmas: number,
): Sweep | undefined {
  const arrivals = arrivalsIn(plane, box, Math.min(parts, box.high - box.low), noise);
  if (arrivals.length < Math.min(FEWEST_PARTS, parts / 2)) return undefined;
  const total = (term: (arrival: Arrival) => number): number =>
    arrivals.reduce((sum, arrival) => sum + arrival.weight * term(arrival), 0);
  const meanDelay = total(({ delay }) => delay) / total(() => 1);
  const meanRow = total(({ row }) => row) / total(() => 1);
  const leverage = total(({ delay }) => (delay - meanDelay) ** 2);
  const dm = total(({ delay, row }) => (delay - meanDelay) * (row - meanRow)) / leverage;
  const misfit =
    total(({ delay, row }) => (row - meanRow - dm * (delay - meanDelay)) ** 2) / (arrivals.length - 2);
  const delays = arrivals.map(({ delay }) => delay);
  const slant = (dm * (Math.max(...delays) - Math.min(...delays))) / (box.end - box.first);
  const isSignificant = dm * Math.sqrt(leverage / Math.max(1, misfit)) > sigmas;
  return isSignificant && dm >= LOWEST_DM && slant > LEAST_SLANT
    ? { dm, low: box.low, high: box.high }
    : undefined;
}

/** Of the parts in which the pulse shows. */
function arrivalsIn(plane: CellPlane, box: Box, parts: number, noise: number): Arrival[] {
  const sigma = Math.max(1, (box.end - box.first) / BOX_SIGMAS);
  const middle = (box.first + box.end - 1) / 2;
  const first = Math.max(0, Math.ceil(middle - 3 * sigma));
  const end = Math.min(plane.rows, Math.floor(middle + 3 * sigma) + 1);
  const offsets = Float64Array.from({ length: end - first }, (_, at) => (first + at - middle) / sigma);
  const template = offsets.map((offset) => Math.exp(-0.5 * offset * offset));
  const heightVariance = template.reduce((sum, value) => sum + (noise * value) ** 2, 0);
  const leanVariance = template.reduce((sum, value, at) => sum + (noise * value * offsets[at]) ** 2, 0);
  const arrivals: Arrival[] = [];
  for (let part = 0; part < parts; part++) {
    const low = box.low + Math.round((part * (box.high - box.low)) / parts);
    const high = box.low + Math.round(((part + 1) * (box.high - box.low)) / parts);
    let height = 0;
    let lean = 0;
    for (let at = 0; at < template.length; at++) {
      const sum = template[at] * plane.sumOf(first + at, first + at + 1, low, high);
      height += sum;
      lean += sum * offsets[at];
    }
    if (!(height > LEAST_PART_SNR * Math.sqrt((high - low) * heightVariance))) continue;
    arrivals.push({
      delay: middleDelay(plane.geometry.delayRows, { low, high }),
      row: (2 * sigma * lean) / height,
      weight: height ** 2 / (4 * sigma ** 2 * (high - low) * leanVariance),
    });
  }
  return arrivals;
}
