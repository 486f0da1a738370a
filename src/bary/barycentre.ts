import { DedispError, UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import { FIRST_UTC_MJD } from '../leap-seconds.js';
import type { Log } from '../log.js';
import { highestFrequencyMhz } from '../plan/dispersion.js';
import type { SkyPosition } from './ephemeris.js';
import { GEOCENTRE, isOnEarth, type PositionOptions, SITES, type Site, withPosition } from './position.js';
import { type Shift, shiftsFor } from './shifts.js';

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

function siteOf({ files, metadata: { telescope = 'Unknown', site: listed } }: Observation, log: Log): Site {
  const site = SITES.get(telescope) ?? (listed && isOnEarth(listed) ? listed : undefined);
  if (site) return site;
  log.warn(
    `${files[0]}: the site of telescope ${telescope} is not known, so the Earth's centre ` +
      'is used, which is up to 21 ms off; give --telescope or --site',
  );
  return GEOCENTRE;
}

/** How to refer one observation's series to the solar system's barycentre. */
export interface Barycentring {
  /** 1 + v/c, receding: the frequencies from which delays are computed are multiplied by this. */
  readonly dopplerFactor: number;
  /** The TDB at which the first sample reaches the barycentre, at infinite frequency. */
  epochMjd(dm: number, dmConstant: number): number;
  /** For a series that is scrunched by `downsample`. */
  shifts(downsample: number): readonly Shift[];
}

const STEP_SECONDS = 20;
/** The year 2132: a start after it is a mistake, such as a Julian date. */
const LAST_MJD = 100000;

async function barycentre(observation: Observation, source: SkyPosition, site: Site): Promise<Barycentring> {
  const { startMjd, tsampSeconds } = observation;
  // PRESTO's points, which run past the end. Using the same ones gives the same mean velocity, and so the same delays.
  const points = Math.floor((1.1 * checkedSeconds(observation)) / STEP_SECONDS + 5.5) + 1;
  const { barycentricDelay } = await import('./ephemeris.js');
  const delayAfter = barycentricDelay(source, site, startMjd, points * STEP_SECONDS);
  const delayAt = (point: number): number => delayAfter(point * STEP_SECONDS);
  const delays = Array.from({ length: points }, (_, point) => delayAt(point));
  const dopplerFactor = 1 - (delayAt(points - 0.5) - delayAt(-0.5)) / (points * STEP_SECONDS);
  const topMhz = highestFrequencyMhz(observation.frequenciesMhz) * dopplerFactor;
  const shiftsByDownsample = new Map<number, Shift[]>();

  return {
    dopplerFactor,
    epochMjd: (dm, dmConstant) => startMjd + (delays[0] - (dmConstant * dm) / topMhz ** 2) / SECONDS_PER_DAY,
    shifts(downsample) {
      const sampleSeconds = downsample * tsampSeconds;
      const shifts =
        shiftsByDownsample.get(downsample) ??
        shiftsFor(
          delays.map((delay) => (delay - delays[0]) / sampleSeconds),
          STEP_SECONDS / sampleSeconds,
        );
      shiftsByDownsample.set(downsample, shifts);
      return shifts;
    },
  };
}

/** The time from the start of the files to the end of the observation, if it can be barycentred. */
function checkedSeconds({
  files,
  metadata,
  startMjd,
  skippedSpectra,
  spectra,
  tsampSeconds,
}: Observation): number {
  const refusal = (why: string): DedispError => new DedispError(`${files[0]}: cannot barycentre: ${why}`);
  if (metadata.barycentric) throw refusal('the header says that it is barycentred already');
  if (spectra === undefined)
    throw refusal('the length of a stream is not known beforehand; save it to a file first');
  if (!(startMjd >= FIRST_UTC_MJD && startMjd < LAST_MJD)) {
    throw refusal(
      `it starts at MJD ${startMjd}, not between ${FIRST_UTC_MJD} and ${LAST_MJD}; mend tstart in its header`,
    );
  }
  return (skippedSpectra + spectra) * tsampSeconds;
}
