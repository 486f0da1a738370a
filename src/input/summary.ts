import { formatDeclination, formatRightAscension } from '../formats/angles.js';
import type { SigprocHeader } from '../formats/sigproc-header.js';
import type { StoredVoltages } from '../metadata.js';
import { smallest } from '../numbers.js';
import { bandOf } from '../plan/band.js';
import { DispersionLaw, highestFrequencyMhz } from '../plan/dispersion.js';
import type { Observation, Storage } from './observation.js';
import { SECONDS_PER_DAY } from './timeline.js';

/** A header and what follows from it. What is not known is null. */
export interface HeaderSummary {
  readonly file: string;
  readonly format: string;
  readonly header: SigprocHeader;
  readonly telescope: string;
  readonly machine: string;
  readonly rightAscension: string | null;
  readonly declination: string | null;
  readonly startUtc: string | null;
  readonly sampleType: Storage['sampleType'];
  readonly channels: number;
  readonly ifs: number;
  /** These three are channel centres. */
  readonly lowestMhz: number;
  readonly centreMhz: number;
  readonly highestMhz: number;
  readonly channelWidthMhz: number;
  readonly bandwidthMhz: number;
  readonly tsampSeconds: number;
  readonly spectra: number | null;
  readonly durationSeconds: number | null;
  /** The sweep across the band at a DM of 1. */
  readonly sweepSecondsPerDm: number;
  /** Only where the spectra are made from voltages. */
  readonly voltages?: StoredVoltages;
  readonly beam: number | null;
  /** Removed already, within each channel. */
  readonly coherentDm: number | null;
}

const UNIX_EPOCH_MJD = 40587;

export function summaryOf(observation: Observation): HeaderSummary {
  const { header, metadata, layout, frequenciesMhz, channelWidthMhz, tsampSeconds, spectra, startMjd } =
    observation;
  const { raHours = Number.NaN, decDegrees = Number.NaN } = metadata;
  const lowestMhz = smallest(frequenciesMhz);
  const highestMhz = highestFrequencyMhz(frequenciesMhz);
  const startMs = Math.round((startMjd - UNIX_EPOCH_MJD) * SECONDS_PER_DAY * 1000);
  return {
    file: observation.files[0],
    format: observation.storage?.format ?? metadata.voltages?.format ?? 'SIGPROC filterbank',
    header,
    telescope: metadata.telescope ?? 'Unknown',
    machine: metadata.backend ?? 'Unknown',
    rightAscension: Number.isFinite(raHours) ? formatRightAscension(raHours) : null,
    declination: Number.isFinite(decDegrees) ? formatDeclination(decDegrees) : null,
    startUtc: startMjd ? new Date(startMs).toISOString() : null,
    sampleType: (observation.storage ?? layout).sampleType,
    channels: layout.channels,
    ifs: (observation.storage ?? layout).ifs,
    lowestMhz,
    centreMhz: (lowestMhz + highestMhz) / 2,
    highestMhz,
    channelWidthMhz,
    bandwidthMhz: bandOf(observation).bandwidthMhz,
    tsampSeconds,
    spectra: spectra ?? null,
    durationSeconds: spectra === undefined ? null : spectra * tsampSeconds,
    sweepSecondsPerDm: new DispersionLaw(frequenciesMhz, 1).delay(1, frequenciesMhz.indexOf(lowestMhz)),
    voltages: metadata.voltages,
    beam: metadata.beam ?? null,
    coherentDm: metadata.coherentDm ?? null,
  };
}
