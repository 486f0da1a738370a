import { DedispError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import { FIRST_UTC_MJD } from '../leap-seconds.js';
import { highestFrequencyMhz } from '../plan/dispersion.js';
import type { SkyPosition } from './ephemeris.js';
import { type Shift, shiftsFor } from './shifts.js';
import type { Site } from './sites.js';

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

export async function barycentre(
  observation: Observation,
  source: SkyPosition,
  site: Site,
): Promise<Barycentring> {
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
