import { DedispError, UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import { type Barycentring, barycentre } from './barycentre.js';
import type { SkyPosition } from './ephemeris.js';
import { type PositionOptions, withPosition } from './position.js';
import { GEOCENTRE, SITES, type Site } from './sites.js';

export interface BaryOptions extends PositionOptions {
  /** Refers the time series to the solar system's barycentre. */
  readonly bary?: boolean;
}

/**
 * The observation with the position options in its metadata, and how to barycentre it if that is asked for.
 * PRESTO takes a missing position for 0 h, 0°, which `withoutPosition` can ask for too.
 */
export async function prepareBarycentring(
  opened: Observation,
  options: BaryOptions,
  log: Log,
  withoutPosition: 'refuse' | 'warn' = 'refuse',
): Promise<{ observation: Observation; barycentring?: Barycentring }> {
  const observation = withPosition(opened, options);
  if (!options.bary) {
    if (options.site) throw new UsageError('--site is used only for barycentring, which is not asked for');
    return { observation };
  }
  const name = observation.files[0];
  let source = sourceOf(observation, options);
  if (!source) {
    const problem = `${name}: the header has no source position`;
    if (withoutPosition === 'refuse')
      throw new DedispError(`${problem}, which --bary needs; give --ra and --dec`);
    log.warn(`${problem}, so it is barycentred for 00:00:00 +00:00:00; give --ra and --dec, or -nobary`);
    source = { raRadians: 0, decRadians: 0 };
  }
  const site = options.site ?? siteOf(observation, log);
  return { observation, barycentring: await barycentre(observation, source, site) };
}

function sourceOf({ metadata }: Observation, options: BaryOptions): SkyPosition | undefined {
  const { raHours: hours = Number.NaN, decDegrees: degrees = Number.NaN } = metadata;
  // Recorders and simulators write two zeros for a position that they do not know.
  const isBlank = (options.ra === undefined || options.dec === undefined) && hours === 0 && degrees === 0;
  if (isBlank || !(Math.abs(hours) <= 24 && Math.abs(degrees) <= 90)) return undefined;
  return { raRadians: (hours * Math.PI) / 12, decRadians: (degrees * Math.PI) / 180 };
}

function siteOf({ files, metadata: { telescope = 'Unknown' } }: Observation, log: Log): Site {
  const site = SITES.get(telescope);
  if (site) return site;
  log.warn(
    `${files[0]}: the site of telescope ${telescope} is not known, so the Earth's centre ` +
      'is used, which is up to 21 ms off; give --telescope or --site',
  );
  return GEOCENTRE;
}
