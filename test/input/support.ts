import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openObservation } from '../../src/input/open.js';
import { bytesPerSpectrum, sampleReader } from '../../src/spectra.js';
import { scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';

/** Writers of header values that share no code with the product's. */
export function fieldWriters(order = 'LE') {
  const number = (bytes, type) => (value) => {
    const buffer = Buffer.alloc(bytes);
    buffer[`write${type}${order}`](value);
    return buffer;
  };
  const int = number(4, 'Int32');
  const string = (text) => Buffer.concat([int(Buffer.from(text).length), Buffer.from(text)]);
  return { int, double: number(8, 'Double'), long: number(8, 'BigInt64'), string };
}

const INTS =
  'telescope_id machine_id data_type nchans nbits nifs nbeams ibeam barycentric pulsarcentric nsamples nbins';

/** `fields` are [keyword, value] pairs. A Buffer as the value is written as it is. */
export function headerBytes(fields, order = 'LE') {
  const { int, double, long, string } = fieldWriters(order);
  const field = ([keyword, value]) => {
    if (value === undefined) return [];
    if (Array.isArray(value))
      return [
        string('FREQUENCY_START'),
        ...value.flatMap((mhz) => field([keyword, mhz])),
        string('FREQUENCY_END'),
      ];
    if (Buffer.isBuffer(value)) return [string(keyword), value];
    if (typeof value === 'string') return [string(keyword), string(value)];
    if (keyword === 'signed') return [string(keyword), Buffer.from([value])];
    if (keyword === 'npuls') return [string(keyword), long(BigInt(value))];
    return [string(keyword), INTS.split(' ').includes(keyword) ? int(value) : double(value)];
  };
  return Buffer.concat([string('HEADER_START'), ...fields.flatMap(field), string('HEADER_END')]);
}

export const PLAIN = { nchans: 4, nbits: 8, fch1: 1500, foff: -1, tsamp: 0.001, tstart: 60000 };

/** The bytes of a file whose samples are `values`, in file order, with no padding between spectra. */
export function filterbank(keywords, values, order = 'LE') {
  const header = { ...PLAIN, ...keywords };
  const bits = header.nbits;
  const data = Buffer.alloc(Math.ceil((values.length * bits) / 8));
  for (const [index, value] of values.entries()) {
    if (bits === 32) data[`writeFloat${order}`](value, 4 * index);
    else if (bits === 16) data[`writeUInt16${order}`](value, 2 * index);
    else data[(index * bits) >> 3] |= value << ((index * bits) & 7);
  }
  return Buffer.concat([headerBytes(Object.entries(header), order), data]);
}

export function saved(bytes, name = 'obs.fil') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, bytes);
  return path;
}

export const sequence = (length, valueAt = (index) => index) =>
  Array.from({ length }, (_, index) => valueAt(index));

export async function* inPieces(bytes, size) {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

/** Opens an observation, and keeps what it logs. */
export async function opened(input, options = {}) {
  const { infos, log, warnings } = recordingLog();
  return { observation: await openObservation(input, options, log), infos, warnings };
}

/** All samples in file order, read into shared memory that holds rubbish, as a back end's does. */
export async function samplesOf(source, spectraPerRead = 1000) {
  const { layout } = source;
  const target = new Uint8Array(new SharedArrayBuffer(16 + spectraPerRead * bytesPerSpectrum(layout)), 16);
  const sampleAt = sampleReader(layout, target);
  const samples = [];
  try {
    for (let count = spectraPerRead; count === spectraPerRead; ) {
      count = await source.read(target.fill(0xa5));
      for (let spectrum = 0; spectrum < count; spectrum++)
        for (let column = 0; column < layout.channels * layout.ifs; column++)
          samples.push(sampleAt(spectrum, column));
    }
  } finally {
    await source.close();
  }
  return samples;
}

export async function readAll(input, options = {}, spectraPerRead = undefined) {
  const result = await opened(input, options);
  return { ...result, samples: await samplesOf(await result.observation.open(), spectraPerRead) };
}
