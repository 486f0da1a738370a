import { UsageError } from '../errors.js';
import { parseAngle } from '../formats/angles.js';
import { type Observation, withMetadata } from '../input/observation.js';
import { knownTelescope, SITES, type Site } from './sites.js';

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
  const { telescope, site, ra, dec } = options;
  if (site) checkSite(site);
  return withMetadata(observation, {
    ...(telescope !== undefined && { telescope: checkedTelescope(telescope) }),
    ...(ra !== undefined && { raHours: raHoursOf(ra) }),
    ...(dec !== undefined && { decDegrees: decDegreesOf(dec) }),
  });
}

function checkedTelescope(name: string): string {
  const known = knownTelescope(name);
  if (known) return known;
  throw new UsageError(
    `--telescope ${name} is not known; give --site X,Y,Z, or one of ${[...SITES.keys()].join(', ')}`,
  );
}

/** Catches kilometres, and longitude and latitude. */
function checkSite(site: Site): void {
  const metres = Math.hypot(...site);
  if (site.length === 3 && (metres === 0 || (metres > POLAR_RADIUS_METRES && metres < HIGHEST_SITE_METRES)))
    return;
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
