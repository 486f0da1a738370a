import { userInfo } from 'node:os';
import { formatDeclination, formatRightAscension } from '../formats/angles.js';
import { headerText } from '../formats/header-text.js';
import {
  MAX_ON_OFF_PAIRS,
  type ObservationInf,
  type OnOffPair,
  type SeriesInf,
} from '../formats/presto-inf.js';
import { PORTABLE_STRING_BYTES, type SigprocHeader } from '../formats/sigproc-header.js';
import type { Observation } from '../input/observation.js';
import { smallest } from '../numbers.js';
import { packageVersion } from '../package.js';
import { highestFrequencyMhz } from '../plan/dispersion.js';
import type { SpectrumRange } from '../spectra.js';

export type SeriesTiming = Pick<SeriesInf, 'dm' | 'epochMjd' | 'barycentred' | 'sampleSeconds'>;

/** The illuminated apertures from which PRESTO derives a beam. */
const DISH_METRES: Readonly<Record<string, number>> = {
  Arecibo: 200,
  CHIME: 20,
  Effelsberg: 100,
  FAST: 350,
  GBT: 100,
  Jodrell: 76,
  Nancay: 100,
  Parkes: 64,
};
const UNKNOWN_BEAM_ARCSEC = 3600;
const ARCSEC_PER_RADIAN = (180 * 3600) / Math.PI;
const LIGHT_METRES_PER_MICROSECOND = 299.792458;

export function observationInf({
  metadata,
  storage,
  frequenciesMhz,
  channelWidthMhz,
}: Observation): ObservationInf {
  const { telescope = 'Unknown', backend, beamWidthDegrees } = metadata;
  const lowChannelMhz = smallest(frequenciesMhz);
  return {
    telescope,
    // PRESTO does not pass on the name of a SIGPROC machine_id.
    instrument: backend ? (storage ? backend : 'unset') : 'Unknown',
    object: metadata.sourceName ?? '',
    rightAscension: formatRightAscension(metadata.raHours ?? 0),
    declination: formatDeclination(metadata.decDegrees ?? 0),
    observer: metadata.observer ?? 'unset',
    beamArcsec:
      beamWidthDegrees !== undefined
        ? 3600 * beamWidthDegrees
        : beamArcsec(telescope, (lowChannelMhz + highestFrequencyMhz(frequenciesMhz)) / 2),
    lowChannelMhz,
    channels: frequenciesMhz.length,
    channelWidthMhz,
    analyst: loginName(),
    notes: `Dedispersed by dedisp ${packageVersion()}.`,
  };
}

function beamArcsec(telescope: string, centreMhz: number): number {
  const dishMetres = DISH_METRES[telescope];
  if (!dishMetres) return UNKNOWN_BEAM_ARCSEC;
  return (1.2 * ARCSEC_PER_RADIAN * LIGHT_METRES_PER_MICROSECOND) / (centreMhz * dishMetres);
}

function loginName(): string {
  try {
    return userInfo().username;
  } catch {
    // In a container, the user may have no entry in the password file.
    return 'unset';
  }
}

/**
 * The keywords of SIGPROC's `dedisperse`, in its order. Its other layouts differ in `bits` and `bands`. They come from
 * the SIGPROC view of the metadata, which keeps even an id that has no name.
 */
export function timHeader(
  observation: Observation,
  timing: SeriesTiming,
  bits = 32,
  bands = 1,
): SigprocHeader {
  const { header, frequenciesMhz, channelWidthMhz } = observation;
  const sourceName = headerText(header.source_name ?? '', PORTABLE_STRING_BYTES);
  return {
    ...(sourceName && { source_name: sourceName }),
    telescope_id: header.telescope_id ?? 0,
    machine_id: header.machine_id ?? 0,
    src_raj: header.src_raj ?? 0,
    src_dej: header.src_dej ?? 0,
    az_start: header.az_start ?? 0,
    za_start: header.za_start ?? 0,
    ...(bits === 8 && { signed: 1 }),
    data_type: bands === 1 ? 2 : 6,
    refdm: timing.dm,
    ...(bands > 1 && { foff: -channelWidthMhz * (frequenciesMhz.length / bands) }),
    fch1: highestFrequencyMhz(frequenciesMhz),
    barycentric: timing.barycentred ? 1 : 0,
    nchans: bands,
    nbits: bits,
    tstart: timing.epochMjd,
    tsamp: timing.sampleSeconds,
    nifs: 1,
  };
}

/** Each gap opens a pair; the start of the data and the end of the padding take one each. */
export const MAX_RECORDED_GAPS = MAX_ON_OFF_PAIRS - 2;

/** As many of the longest gaps as an `.inf` can record, in time order. */
export function recordedGaps(gaps: readonly SpectrumRange[]): SpectrumRange[] {
  return gaps
    .toSorted((a, b) => b.end - b.first - (a.end - a.first))
    .slice(0, MAX_RECORDED_GAPS)
    .sort((a, b) => a.first - b.first);
}

/** The stretches of real data in a series of `length` samples: the first `valid`, less the gaps. */
export function onOffPairs(gaps: readonly SpectrumRange[], valid: number, length: number): OnOffPair[] {
  const dataEnd = Math.min(valid, length);
  const pairs: OnOffPair[] = [];
  let first = 0;
  for (const gap of [...gaps, { first: dataEnd, end: dataEnd }]) {
    const end = Math.min(gap.first, dataEnd);
    if (end > first) pairs.push([first, end - 1]);
    first = Math.max(first, gap.end);
  }
  // PRESTO's readers count on a pair that starts the file, and read on until one ends it.
  if (pairs[0]?.[0] !== 0) pairs.unshift([0, 0]);
  if (pairs.at(-1)?.[1] !== length - 1) pairs.push([length - 1, length - 1]);
  return pairs.length > 1 ? pairs : [];
}

/** Every output sample that holds some of the gap. */
export function scrunchedGap({ first, end }: SpectrumRange, downsample: number): SpectrumRange {
  return { first: Math.floor(first / downsample), end: Math.ceil(end / downsample) };
}
