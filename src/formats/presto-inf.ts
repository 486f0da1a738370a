import { DedispError } from '../errors.js';
import { headerText } from './header-text.js';
import { general } from './printf.js';
import { parseDecimal, quoted } from './text-file.js';

/** The first and the last sample of a stretch of real data. */
export type OnOffPair = readonly [first: number, last: number];

/** PRESTO's description of a radio time series. */
export type Inf = ObservationInf & SeriesInf;

/** The part that is the same for every series of an observation. */
export interface ObservationInf {
  readonly telescope: string;
  readonly instrument: string;
  readonly object: string;
  /** `hh:mm:ss.ssss` */
  readonly rightAscension: string;
  /** `dd:mm:ss.ssss` */
  readonly declination: string;
  readonly observer: string;
  readonly beamArcsec: number;
  /** This and the next two describe the raw data. */
  readonly lowChannelMhz: number;
  readonly channels: number;
  readonly channelWidthMhz: number;
  readonly analyst: string;
  readonly notes: string;
}

export interface SeriesInf {
  /** Of the data file, without its suffix. */
  readonly name: string;
  readonly dm: number;
  readonly epochMjd: number;
  readonly barycentred: boolean;
  readonly samples: number;
  readonly sampleSeconds: number;
  /** Empty if every sample is real. Otherwise the last pair ends at the last sample. */
  readonly onOffPairs: readonly OnOffPair[];
}

/** Past these limits, PRESTO's programs refuse the file. */
export const MAX_NAME_BYTES = 199;
export const MAX_ON_OFF_PAIRS = 39;
const MAX_TELESCOPE_BYTES = 39;
const MAX_VALUE_BYTES = 99;

const INF_LABELS = {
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

export function formatInf(inf: Inf): string {
  return infFormatter(inf)(inf);
}

/**
 * Readers go by the order of the lines, by their labels or by the column of `=`, so all three are fixed.
 * A run writes thousands of these with all else waiting, so the lines that they share are made once.
 */
export function infFormatter(shared: ObservationInf): (series: SeriesInf) => string {
  const source =
    line(INF_LABELS.telescope, text(shared.telescope, MAX_TELESCOPE_BYTES)) +
    line(INF_LABELS.instrument, text(shared.instrument)) +
    line(INF_LABELS.object, text(shared.object)) +
    line(INF_LABELS.rightAscension, shared.rightAscension) +
    line(INF_LABELS.declination, shared.declination) +
    line(INF_LABELS.observer, text(shared.observer));
  const beam = line(INF_LABELS.band, 'Radio') + line(INF_LABELS.beamArcsec, shared.beamArcsec.toFixed(0));
  const ending =
    line(INF_LABELS.lowChannelMhz, general(shared.lowChannelMhz, 12)) +
    line(INF_LABELS.bandwidthMhz, general(shared.channels * shared.channelWidthMhz, 12)) +
    line(INF_LABELS.channels, String(shared.channels)) +
    line(INF_LABELS.channelWidthMhz, general(shared.channelWidthMhz, 12)) +
    line(INF_LABELS.analyst, text(shared.analyst)) +
    ` Any additional notes:\n    ${text(shared.notes)}\n\n`;
  return (series) =>
    line(INF_LABELS.name, text(series.name, MAX_NAME_BYTES)) +
    source +
    line(INF_LABELS.epochMjd, series.epochMjd.toFixed(15)) +
    line(INF_LABELS.barycentred, flag(series.barycentred)) +
    line(INF_LABELS.samples, count(series.samples)) +
    line(INF_LABELS.sampleSeconds, general(series.sampleSeconds, 15)) +
    line(INF_LABELS.breaks, flag(series.onOffPairs.length > 0)) +
    series.onOffPairs.map(pairLine).join('') +
    beam +
    line(INF_LABELS.dm, general(series.dm, 12)) +
    ending;
}

function pairLine([first, last]: OnOffPair, index: number): string {
  return line(INF_LABELS.onOffPair + String(index + 1).padStart(3), `${count(first)}, ${count(last)}`);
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

type Field = keyof typeof INF_LABELS;

/** The column of `=`. A value may hold that sign too, and so may a label written by an old PRESTO. */
const EQUALS_COLUMN = 40;
/** Labels have changed at their ends over the years. */
const STABLE_LABEL_LENGTH = 12;

/** Reads the `.inf` of a radio time series. `name` is the file's, for messages. */
export function parseInf(content: string, name: string): Inf {
  const [head, notes = ''] = content.split(/^ Any additional notes:.*$/m);
  const valuesOf = (field: Field): string[] =>
    head
      .split('\n')
      .filter((line) => line.trimStart().startsWith(INF_LABELS[field].slice(0, STABLE_LABEL_LENGTH)))
      .map((line) =>
        line.slice((line[EQUALS_COLUMN] === '=' ? EQUALS_COLUMN : line.indexOf('=')) + 1).trim(),
      );
  const text = (field: Field): string => {
    const [value] = valuesOf(field);
    if (value !== undefined) return value;
    throw new DedispError(
      `${name}: the line "${INF_LABELS[field]}" is missing; is this the .inf of radio data?`,
    );
  };
  const numberIn = (value: string, field: Field, least: number): number => {
    const parsed = parseDecimal(value.trim());
    if (parsed !== undefined && parsed >= least) return parsed;
    throw new DedispError(`${name}: "${INF_LABELS[field]}" cannot be ${quoted(value)}; mend the file`);
  };
  const number = (field: Field, least = 0): number => numberIn(text(field), field, least);
  const positive = (field: Field): number => number(field, Number.MIN_VALUE);

  return {
    name: text('name'),
    telescope: text('telescope'),
    instrument: text('instrument'),
    object: text('object'),
    rightAscension: text('rightAscension'),
    declination: text('declination'),
    observer: text('observer'),
    epochMjd: number('epochMjd'),
    barycentred: number('barycentred') !== 0,
    samples: number('samples'),
    sampleSeconds: positive('sampleSeconds'),
    onOffPairs: valuesOf('onOffPair').map((pair): OnOffPair => {
      const [first, last = ''] = pair.split(',');
      return [numberIn(first, 'onOffPair', 0), numberIn(last, 'onOffPair', 0)];
    }),
    beamArcsec: number('beamArcsec'),
    dm: number('dm'),
    lowChannelMhz: positive('lowChannelMhz'),
    channels: positive('channels'),
    channelWidthMhz: positive('channelWidthMhz'),
    analyst: text('analyst'),
    notes: notes.trim(),
  };
}
