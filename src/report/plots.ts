import { messageOf } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { Candidate } from '../search/candidate.js';
import { bytesPerSpectrum } from '../spectra.js';
import { localMemory, type SharedMemory } from '../workers/memory.js';
import { type Cutout, cutOut, plotBytes } from './cutout.js';
import type { CandidatePlot, Heatmap, PageData, PlotImages, Range } from './page/data.js';
import type { Plane } from './planes.js';

export const MOST_CHANNELS = 2 ** 16;
/** A channel that was masked for this share of the time is left out. */
const MASKED_SHARE = 0.5;

export interface PlotInput {
  readonly observation?: Observation;
  readonly dmConstant: number;
  /** A pool's. Without it, one is made. */
  readonly memory?: SharedMemory;
  /** [channel] */
  readonly maskedFractions?: readonly number[];
  /** No further plot is begun once this much has been read. */
  readonly maxBytesRead?: number;
}

export function plotMemoryBytes({ layout }: Observation): number {
  return layout.channels > MOST_CHANNELS ? 0 : plotBytes(layout.channels);
}

/** Pictures of the `chosen` ranks of `ranked`. */
export async function plotsOf(
  ranked: readonly Candidate[],
  chosen: readonly number[],
  { observation, dmConstant, memory, maskedFractions = [], maxBytesRead = Infinity }: PlotInput,
  log: Log,
): Promise<Pick<PageData, 'plots' | 'plotNote'>> {
  const plots: CandidatePlot[] = [];
  const stopped = (plotNote: string) => ({ plots, plotNote });
  if (chosen.length === 0) return { plots };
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
    memory: memory ?? localMemory(),
    channels: kept.length > 0 ? kept : all,
  };
  let bytesRead = 0;
  for (const rank of chosen) {
    if (bytesRead > maxBytesRead)
      return stopped('More pictures would take long to read; --top asks for them.');
    try {
      const cutout = await cutOut(source, ranked[rank]);
      bytesRead += cutout.spectraRead * bytesPerSpectrum(layout);
      plots.push({ rank, ...imagesOf(cutout) });
    } catch (error) {
      // A finished search must not fail for want of its plots.
      log.warn(`the report lacks pictures of candidates: ${messageOf(error)}`);
      return stopped(`Pictures are missing, as the input could not be read again: ${messageOf(error)}`);
    }
  }
  return { plots };
}

export function imagesOf(cutout: Cutout): PlotImages {
  return {
    offsetsMs: [1000 * cutout.offsetsSeconds[0], 1000 * cutout.offsetsSeconds[1]],
    profile: Array.from(cutout.profile.values, (value) =>
      Number.isNaN(value) ? null : Number(value.toFixed(2)),
    ),
    waterfall: heatmapOf(cutout.waterfall, cutout.edgesMhz),
    dmTime: heatmapOf(cutout.dmTime, cutout.edgesDm),
  };
}

function heatmapOf({ rows, columns, values }: Plane, edges: Range): Heatmap {
  const low = -2;
  const high = values.reduce((highest, value) => Math.max(highest, value || 0), 4);
  const levels = Uint8Array.from(values, (value) =>
    Number.isNaN(value) ? 0 : 1 + Math.round((254 * Math.max(0, value - low)) / (high - low)),
  );
  return { rows, columns, edges, sigmas: [low, high], levels: Buffer.from(levels).toString('base64') };
}
