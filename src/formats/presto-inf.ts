import { headerText } from './header-text.js';
import { general } from './printf.js';

/** The first and the last sample of a stretch of real data. */
export type OnOffPair = readonly [first: number, last: number];

/** PRESTO's description of a radio time series. */
export interface Inf {
  /** Of the data file, without its suffix. */
  readonly name: string;
  readonly telescope: string;
  readonly instrument: string;
  readonly object: string;
  /** `hh:mm:ss.ssss` */
  readonly rightAscension: string;
  /** `dd:mm:ss.ssss` */
  readonly declination: string;
  readonly observer: string;
  readonly epochMjd: number;
  readonly barycentred: boolean;
  readonly samples: number;
  readonly sampleSeconds: number;
  /** Empty if every sample is real. Otherwise the last pair ends at the last sample. */
  readonly onOffPairs: readonly OnOffPair[];
  readonly beamArcsec: number;
  readonly dm: number;
  /** This and the next two describe the raw data. */
  readonly lowChannelMhz: number;
  readonly channels: number;
  readonly channelWidthMhz: number;
  readonly analyst: string;
  readonly notes: string;
}

/** Past these limits, PRESTO's programs refuse the file. */
export const MAX_NAME_BYTES = 199;
export const MAX_ON_OFF_PAIRS = 39;
const MAX_TELESCOPE_BYTES = 39;
const MAX_VALUE_BYTES = 99;

export const INF_LABELS = {
  name: 'Data file name without suffix',
  telescope: 'Telescope used',
  instrument: 'Instrument used',
  object: 'Object being observed',
  rightAscension: 'J2000 Right Ascension (hh:mm:ss.ssss)',
  declination: 'J2000 Declination     (dd:mm:ss.ssss)',
  observer: 'Data observed by',
  epochMjd: 'Epoch of observation (MJD)',
  barycentred: 'Barycentered?           (1 yes, 0 no)',
  samples: 'Number of bins in the time series',
  sampleSeconds: 'Width of each time series bin (sec)',
  breaks: 'Any breaks in the data? (1 yes, 0 no)',
  onOffPair: 'On/Off bin pair #',
  band: 'Type of observation (EM band)',
  beamArcsec: 'Beam diameter (arcsec)',
  dm: 'Dispersion measure (cm-3 pc)',
  lowChannelMhz: 'Central freq of low channel (MHz)',
  bandwidthMhz: 'Total bandwidth (MHz)',
  channels: 'Number of channels',
  channelWidthMhz: 'Channel bandwidth (MHz)',
  analyst: 'Data analyzed by',
} as const;

/** Readers go by the order of the lines, by their labels or by the column of `=`, so all three are fixed. */
export function formatInf(inf: Inf): string {
  return [
    line(INF_LABELS.name, text(inf.name, MAX_NAME_BYTES)),
    line(INF_LABELS.telescope, text(inf.telescope, MAX_TELESCOPE_BYTES)),
    line(INF_LABELS.instrument, text(inf.instrument)),
    line(INF_LABELS.object, text(inf.object)),
    line(INF_LABELS.rightAscension, inf.rightAscension),
    line(INF_LABELS.declination, inf.declination),
    line(INF_LABELS.observer, text(inf.observer)),
    line(INF_LABELS.epochMjd, inf.epochMjd.toFixed(15)),
    line(INF_LABELS.barycentred, flag(inf.barycentred)),
    line(INF_LABELS.samples, count(inf.samples)),
    line(INF_LABELS.sampleSeconds, general(inf.sampleSeconds, 15)),
    line(INF_LABELS.breaks, flag(inf.onOffPairs.length > 0)),
    ...inf.onOffPairs.map(([first, last], index) =>
      line(INF_LABELS.onOffPair + String(index + 1).padStart(3), `${count(first)}, ${count(last)}`),
    ),
    line(INF_LABELS.band, 'Radio'),
    line(INF_LABELS.beamArcsec, inf.beamArcsec.toFixed(0)),
    line(INF_LABELS.dm, general(inf.dm, 12)),
    line(INF_LABELS.lowChannelMhz, general(inf.lowChannelMhz, 12)),
    line(INF_LABELS.bandwidthMhz, general(inf.channels * inf.channelWidthMhz, 12)),
    line(INF_LABELS.channels, String(inf.channels)),
    line(INF_LABELS.channelWidthMhz, general(inf.channelWidthMhz, 12)),
    line(INF_LABELS.analyst, text(inf.analyst)),
    ` Any additional notes:\n    ${text(inf.notes)}\n\n`,
  ].join('');
}

function line(label: string, value: string): string {
  return ` ${label.padEnd(39)}=  ${value}\n`;
}

function text(value: string, maxBytes = MAX_VALUE_BYTES): string {
  return headerText(value, maxBytes) || 'Unknown';
}

function flag(value: boolean): string {
  return value ? '1' : '0';
}

function count(value: number): string {
  return String(value).padEnd(11);
}
