import { UsageError } from '../errors.js';
import { parseAngle } from '../formats/angles.js';
import { type Observation, withMetadata } from '../input/observation.js';
import type { Metadata } from '../metadata.js';

/** Earth-fixed (ITRF) x, y and z in metres. */
export type Site = readonly [x: number, y: number, z: number];

export const GEOCENTRE: Site = [0, 0, 0];

/** By the telescope's name in PRESTO. */
export const SITES: ReadonlyMap<string, Site> = new Map<string, Site>([
  ['Arecibo', [2390487.08, -5564731.357, 1994720.633]],
  ['Nancay', [4324165.81, 165927.11, 4670132.83]],
  ['Parkes', [-4554231.5, 2816759.1, -3454036.3]],
  ['Jodrell', [3822626.04, -154105.65, 5086486.04]],
  ['GBT', [882589.289, -4924872.368, 3943729.418]],
  ['GMRT', [1656342.3, 5797947.77, 2073243.16]],
  ['Effelsberg', [4033949.5, 486989.4, 4900430.8]],
  ['ATA', [-2524263.18, -4123529.78, 4147966.36]],
  ['SRT', [4865182.766, 791922.689, 4035137.174]],
  ['LOFAR', [3826577.462, 461022.624, 5064892.526]],
  ['VLA', [-1601192.0, -5041981.4, 3554871.4]],
  ['CHIME', [-2059166.313, -3621302.972, 4814304.113]],
  ['FAST', [-1668557.0, 5506838.0, 2744934.0]],
  ['MWA', [-2559454.08, 5095372.14, -2849057.18]],
  ['MeerKAT', [5109360.133, 2006852.586, -3238948.127]],
  ['KAT-7', [5109943.105, 2003650.736, -3239908.32]],
]);

/** The usual spelling of a telescope whose site is known. */
export function knownTelescope(name: string): string | undefined {
  return [...SITES.keys()].find((known) => known.toLowerCase() === name.toLowerCase());
}

/** What a header lacks or has wrong. */
export interface PositionOptions {
  /** A name such as `Parkes`, in any case. */
  readonly telescope?: string;
  /** For a telescope that is not known by name. */
  readonly site?: Site;
  /** J2000, `hh:mm:ss.s`. */
  readonly ra?: string;
  /** J2000, `dd:mm:ss.s`. */
  readonly dec?: string;
}

const POLAR_RADIUS_METRES = 6_356_000;
const HIGHEST_SITE_METRES = 6_390_000;

/** The observation with the options in its metadata, so that its outputs carry them. */
export function withPosition(observation: Observation, options: PositionOptions): Observation {
  if (options.site) checkSite(options.site);
  return withMetadata(observation, positionMetadata(options));
}

export function positionMetadata({ telescope, ra, dec }: PositionOptions): Metadata {
  return {
    ...(telescope !== undefined && { telescope: checkedTelescope(telescope) }),
    ...(ra !== undefined && { raHours: raHoursOf(ra) }),
    ...(dec !== undefined && { decDegrees: decDegreesOf(dec) }),
  };
}

function checkedTelescope(name: string): string {
  const known = knownTelescope(name);
  if (known) return known;
  throw new UsageError(
    `--telescope ${name} is not known; give --site X,Y,Z, or one of ${[...SITES.keys()].join(', ')}`,
  );
}

export function isOnEarth(site: Site): boolean {
  const metres = Math.hypot(...site);
  return metres > POLAR_RADIUS_METRES && metres < HIGHEST_SITE_METRES;
}

/** Catches kilometres, and longitude and latitude. */
function checkSite(site: Site): void {
  if (site.length === 3 && (Math.hypot(...site) === 0 || isOnEarth(site))) return;
  throw new UsageError(
    `--site ${site} is not on the Earth's surface; give ITRF X,Y,Z in metres, or 0,0,0 for its centre`,
  );
}

function raHoursOf(text: string): number {
  const hours = parseAngle(text);
  if (hours >= 0 && hours < 24) return hours;
  throw new UsageError(`--ra is ${text}; give hh:mm:ss.s below 24 hours, such as 08:35:20.6`);
}

function decDegreesOf(text: string): number {
  const degrees = parseAngle(text);
  if (Math.abs(degrees) <= 90) return degrees;
  throw new UsageError(`--dec is ${text}; give dd:mm:ss.s within 90 degrees, such as -45:10:34.9`);
}
