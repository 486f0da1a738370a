import { readFileSync, writeFileSync } from 'node:fs';
import { encodeHeader } from '../../src/formats/sigproc-header.js';
import { parseHeader } from '../../src/formats/sigproc-parser.js';
import { layoutOf, packSpectra, seededRandom } from './series.js';

/** Sixteen channels from 1500 MHz down to 1200. At DM 100 the sweep is 104 samples. */
export const HEADER = {
  source_name: 'J0835-4510',
  telescope_id: 4,
  machine_id: 10,
  data_type: 1,
  src_raj: 83520.6,
  src_dej: -451034.9,
  tstart: 60300.25,
  tsamp: 0.001,
  fch1: 1500,
  foff: -20,
  nchans: 16,
  nbits: 8,
  nifs: 1,
};

/** Writes 8-bit noise below `top`, and returns it as [spectrum][column]. */
export function writeNoise(path, spectra, changes = {}, top = 256) {
  const header = { ...HEADER, ...changes };
  const random = seededRandom(spectra);
  const columns = header.nchans * header.nifs;
  const values = Array.from({ length: spectra }, () =>
    Array.from({ length: columns }, () => Math.floor(top * random())),
  );
  writeSpectra(path, values, header);
  return values;
}

export function writeSpectra(path, values, changes = {}) {
  const bytes = packSpectra(
    layoutOf('u8', values[0].length),
    values.length,
    (t, column) => values[t][column],
  );
  writeFileSync(path, Buffer.concat([encodeHeader({ ...HEADER, ...changes }), bytes]));
}

export function readSamples(path, Type = Float32Array) {
  return new Type(Uint8Array.from(readFileSync(path)).buffer);
}

export function parseTim(bytes, Type = Float32Array) {
  const { header, headerBytes } = parseHeader(bytes, 'output');
  return { header, samples: new Type(Uint8Array.from(bytes.subarray(headerBytes)).buffer) };
}

/** The values of an `.inf` by their labels, cut at the fixed column as riptide does. `pairs` are the on/off pairs. */
export function readInf(path) {
  const [head] = readFileSync(path, 'utf8').split(' Any additional notes:');
  const fields = { pairs: [] };
  for (const line of head.trimEnd().split('\n')) {
    if (line[40] !== '=') throw new Error(`${path}: no = in column 40 of "${line}"`);
    const [label, value] = [line.slice(0, 40).trim(), line.slice(41).trim()];
    if (label.startsWith('On/Off')) fields.pairs.push(value.split(',').map(Number));
    else fields[label] = value;
  }
  return fields;
}

/** The lines of an `.inf` that do not depend on who wrote it, nor on how many samples PRESTO dropped. */
export function comparableInf(path) {
  const {
    pairs,
    'Any breaks in the data? (1 yes, 0 no)': breaks,
    'Data analyzed by': analyst,
    ...rest
  } = readInf(path);
  return rest;
}

/** How many of the first `count` samples differ by more than `tolerance` of the expected value. */
export function countDifferences(found, expected, count, tolerance = 0) {
  let differences = 0;
  for (let t = 0; t < count; t++) {
    if (!(Math.abs(found[t] - expected[t]) <= tolerance * Math.abs(expected[t]))) differences++;
  }
  return differences;
}

export function mean(samples) {
  return samples.reduce((sum, sample) => sum + sample, 0) / samples.length;
}
