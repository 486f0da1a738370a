import { DedispError } from '../errors.js';
import { INF_LABELS, type Inf, type OnOffPair } from './presto-inf.js';
import { parseDecimal, quoted } from './text-file.js';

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
