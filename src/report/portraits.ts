import { messageOf } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { Candidate } from '../search/candidate.js';
import { bytesPerSpectrum } from '../spectra.js';
import { BinReader } from './bin-reader.js';
import { type Cutout, cutOut, cutoutBytes } from './cutout.js';
import type { PageData, Picture, Portrait, Range } from './page/data.js';
import type { Plane } from './planes.js';

const MOST_PORTRAITS = 8;
/** Kept for the strongest candidates with a terrestrial verdict, since a verdict can be wrong. */
const TERRESTRIAL_PORTRAITS = 2;
/** No further cut-out is begun once this much has been read again. */
const MOST_BYTES_READ = 2 ** 30;
const MOST_CHANNELS = 2 ** 16;
/** A channel that was masked for this share of the time is left out. */
const MASKED_SHARE = 0.5;

export interface PortraitSources {
  readonly observation?: Observation;
  readonly dmConstant: number;
  /** [channel] */
  readonly maskedFractions?: readonly number[];
}

export function portraitMemoryBytes({ layout }: Observation): number {
  return layout.channels > MOST_CHANNELS ? 0 : cutoutBytes(layout.channels);
}

/** Pictures of the best of `ranked`, which is strongest first. */
export async function portraitsOf(
  ranked: readonly Candidate[],
  { observation, dmConstant, maskedFractions = [] }: PortraitSources,
  log: Log,
): Promise<Pick<PageData, 'portraits' | 'portraitNote'>> {
  const portraits: Portrait[] = [];
  const stopped = (portraitNote: string) => ({ portraits, portraitNote });
  if (ranked.length === 0) return { portraits };
  if (!observation) return stopped('No pictures: the observation was not at hand.');
  if (!observation.seekable) {
    return stopped(
      'No pictures: the input was a stream, which cannot be read again. Search a file to get them.',
    );
  }
  const { layout } = observation;
  if (layout.channels > MOST_CHANNELS)
    return stopped(`No pictures: they are drawn for up to ${MOST_CHANNELS} channels.`);
  const all = [...observation.frequenciesMhz.keys()];
  const kept = all.filter((channel) => (maskedFractions[channel] ?? 0) < MASKED_SHARE);
  const source = {
    observation,
    dmConstant,
    reader: new BinReader(layout),
    channels: kept.length > 0 ? kept : all,
  };
  let bytesRead = 0;
  for (const rank of bestRanks(ranked)) {
    if (bytesRead > MOST_BYTES_READ) return stopped('More pictures would take too long to read.');
    try {
      const cutout = await cutOut(source, ranked[rank]);
      bytesRead += cutout.spectraRead * bytesPerSpectrum(layout);
      portraits.push(portraitOf(rank, cutout));
    } catch (error) {
      // The search is complete, and is worth more than its pictures.
      log.warn(`the report lacks pictures of candidates: ${messageOf(error)}`);
      return stopped(`Pictures are missing, as the input could not be read again: ${messageOf(error)}`);
    }
  }
  return { portraits };
}

function bestRanks(ranked: readonly Candidate[]): number[] {
  const ranks = [...ranked.keys()];
  const sky = ranks.filter((rank) => ranked[rank].verdict === 'astrophysical');
  const ground = ranks.filter((rank) => ranked[rank].verdict !== 'astrophysical');
  const skyPlaces = MOST_PORTRAITS - Math.min(TERRESTRIAL_PORTRAITS, ground.length);
  return [...sky.slice(0, skyPlaces), ...ground].slice(0, MOST_PORTRAITS);
}

function portraitOf(rank: number, cutout: Cutout): Portrait {
  return {
    rank,
    offsetsMs: [1000 * cutout.offsetsSeconds[0], 1000 * cutout.offsetsSeconds[1]],
    profile: Array.from(cutout.profile.values, (value) =>
      Number.isNaN(value) ? null : Number(value.toFixed(2)),
    ),
    waterfall: pictureOf(cutout.waterfall, cutout.edgesMhz),
    dmTime: pictureOf(cutout.dmTime, cutout.edgesDm),
  };
}

function pictureOf({ rows, columns, values }: Plane, edges: Range): Picture {
  const low = -2;
  const high = values.reduce((highest, value) => Math.max(highest, value || 0), 4);
  const levels = Uint8Array.from(values, (value) =>
    Number.isNaN(value) ? 0 : 1 + Math.round((254 * Math.max(0, value - low)) / (high - low)),
  );
  return { rows, columns, edges, sigmas: [low, high], levels: Buffer.from(levels).toString('base64') };
}
