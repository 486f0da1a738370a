import type { Metadata } from '../metadata.js';
import { SAMPLE_BITS, type SampleLayout, type Setup } from '../spectra.js';
import { packAngle, unpackAngle } from './angles.js';
import type { SigprocHeader } from './sigproc-header.js';

/** The names are PRESTO's, since its programs look a telescope up by the name in an `.inf`. */
const TELESCOPES: Readonly<Record<number, string>> = {
  0: 'Fake',
  1: 'Arecibo',
  2: 'Ooty',
  3: 'Nancay',
  4: 'Parkes',
  5: 'Jodrell',
  6: 'GBT',
  7: 'GMRT',
  8: 'Effelsberg',
  9: 'ATA',
  10: 'SRT',
  11: 'LOFAR',
  12: 'VLA',
  20: 'CHIME',
  21: 'FAST',
  30: 'MWA',
  64: 'MeerKAT',
  65: 'KAT-7',
};

const MACHINES: Readonly<Record<number, string>> = {
  0: 'FAKE',
  1: 'PSPM',
  2: 'WAPP',
  3: 'AOFTM',
  4: 'BPP',
  5: 'OOTY',
  6: 'SCAMP',
  7: 'SPIGOT',
  11: 'BG/P',
  12: 'PDEV',
  20: 'CHIME+PSR',
  30: 'MWA-VCS',
  31: 'MWAX-VCS',
  32: 'MWAX-RTB',
  64: 'KAT',
  65: 'KAT-DC2',
};

const TELESCOPE_ALIASES: Readonly<Record<string, string>> = {
  ...{
    'arecibo 305m': 'Arecibo',
    ao: 'Arecibo',
    pks: 'Parkes',
    murriyang: 'Parkes',
    lovell: 'Jodrell',
    nrt: 'Nancay',
  },
  ...{ ugmrt: 'GMRT', evla: 'VLA', jvla: 'VLA', k7: 'KAT-7' },
};

/** PRESTO's name for a known telescope, and any other as it is. */
export function usualTelescopeName(name: string): string {
  const lower = name.toLowerCase();
  const known = Object.values(TELESCOPES).find((usual) => usual.toLowerCase() === lower);
  return known ?? (Object.hasOwn(TELESCOPE_ALIASES, lower) ? TELESCOPE_ALIASES[lower] : name);
}

export function metadataOf(header: SigprocHeader): Metadata {
  return {
    sourceName: header.source_name,
    telescope: ifKnown(header.telescope_id, (id) => TELESCOPES[id] ?? 'Unknown'),
    backend: ifKnown(header.machine_id, (id) => MACHINES[id]),
    raHours: ifKnown(header.src_raj, unpackAngle),
    decDegrees: ifKnown(header.src_dej, unpackAngle),
    azimuthDegrees: header.az_start,
    zenithAngleDegrees: header.za_start,
    beam: header.ibeam,
    beams: header.nbeams,
    barycentric: ifKnown(header.barycentric, (flag) => flag === 1),
    referenceDm: header.refdm,
  };
}

/** The keywords for as much of the metadata as SIGPROC can hold. */
export function keywordsOf(metadata: Metadata): SigprocHeader {
  const keywords: SigprocHeader = {
    source_name: metadata.sourceName,
    telescope_id: idOf(TELESCOPES, metadata.telescope),
    machine_id: idOf(MACHINES, metadata.backend),
    src_raj: ifKnown(metadata.raHours, packAngle),
    src_dej: ifKnown(metadata.decDegrees, packAngle),
    az_start: metadata.azimuthDegrees,
    za_start: metadata.zenithAngleDegrees,
    ibeam: metadata.beam,
    nbeams: metadata.beams,
    barycentric: ifKnown(metadata.barycentric, Number),
    refdm: metadata.referenceDm,
  };
  return Object.fromEntries(Object.entries(keywords).filter(([, value]) => value !== undefined));
}

/** The keywords that describe such spectra in a filterbank file. Uneven channels get a frequency table. */
export function describeSpectra(
  spectra: Setup & { readonly layout: SampleLayout; readonly startMjd: number },
): SigprocHeader {
  const { layout, frequenciesMhz, channelWidthMhz } = spectra;
  const [fch1, last] = [frequenciesMhz[0], layout.channels - 1];
  const foff = last > 0 ? (frequenciesMhz[last] - fch1) / last : -channelWidthMhz;
  const isEven = frequenciesMhz.every((mhz, channel) => Math.abs(fch1 + channel * foff - mhz) <= 1e-9 * mhz);
  return {
    data_type: 1,
    ...(isEven ? { fch1, foff } : { fchannel: [...frequenciesMhz] }),
    nchans: layout.channels,
    nbits: SAMPLE_BITS[layout.sampleType],
    ...(layout.sampleType === 'i8' && { signed: 1 }),
    nifs: layout.ifs,
    tstart: spectra.startMjd,
    tsamp: spectra.tsampSeconds,
  };
}

function idOf(names: Readonly<Record<number, string>>, name: string | undefined): number | undefined {
  return ifKnown(Object.entries(names).find(([, known]) => known === name)?.[0], Number);
}

function ifKnown<From, To>(value: From | undefined, convert: (value: From) => To): To | undefined {
  return value === undefined ? undefined : convert(value);
}
