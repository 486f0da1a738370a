import { UsageError } from '../errors.js';
import { telescopeName } from '../formats/sigproc-names.js';
import type { Observation } from '../input/observation.js';
import { SITES, type Site } from './sites.js';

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

export const TELESCOPE_NAMES = [...SITES.keys()].map(telescopeName);

const SEXAGESIMAL = /^([+-]?)(\d{1,2}):([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?$/;
const POLAR_RADIUS_METRES = 6_356_000;
const HIGHEST_SITE_METRES = 6_390_000;

/** The observation with the options in its header, so that its outputs carry them. */
export function withPosition(observation: Observation, options: PositionOptions): Observation {
  const { telescope, site, ra, dec } = options;
  if (site) checkSite(site);
  const header = {
    ...observation.header,
    ...(telescope !== undefined && { telescope_id: knownTelescopeId(telescope) }),
    ...(ra !== undefined && { src_raj: packedRightAscension(ra) }),
    ...(dec !== undefined && { src_dej: packedDeclination(dec) }),
  };
  return { ...observation, header };
}

/** Undefined unless its site is known. */
export function telescopeId(name: string): number | undefined {
  return [...SITES.keys()].find((id) => telescopeName(id).toLowerCase() === name.toLowerCase());
}

function knownTelescopeId(name: string): number {
  const id = telescopeId(name);
  if (id !== undefined) return id;
  throw new UsageError(
    `--telescope ${name} is not known; give --site X,Y,Z, or one of ${TELESCOPE_NAMES.join(', ')}`,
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

function packedRightAscension(text: string): number {
  const packed = packedAngle(text);
  if (packed >= 0 && packed < 240000) return packed;
  throw new UsageError(`--ra is ${text}; give hh:mm:ss.s below 24 hours, such as 08:35:20.6`);
}

function packedDeclination(text: string): number {
  const packed = packedAngle(text);
  if (Math.abs(packed) <= 900000) return packed;
  throw new UsageError(`--dec is ${text}; give dd:mm:ss.s within 90 degrees, such as -45:10:34.9`);
}

/** As a SIGPROC header holds it, or NaN. A bare number could be hours or degrees, and is not taken. */
export function packedAngle(text: string): number {
  const [, sign, units, minutes, seconds = '0'] = SEXAGESIMAL.exec(text.trim().replace('\u2212', '-')) ?? [];
  return (sign === '-' ? -1 : 1) * (10000 * Number(units) + 100 * Number(minutes) + Number(seconds));
}
