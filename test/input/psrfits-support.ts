// A writer of PSRFITS that shares no code with the product's, and the values that its files stand for.
import { seededRandom } from '../support/series.js';
import { sequence } from './support.js';

const padded = (bytes, filler) =>
  Buffer.concat([bytes, Buffer.alloc((2880 - (bytes.length % 2880)) % 2880, filler)]);

/** A value in an array is written as it stands. */
export function fitsHeader(cards) {
  const text = (value) =>
    Array.isArray(value)
      ? value[0]
      : typeof value === 'string'
        ? `'${value.replaceAll("'", "''")}  '`
        : String(value).toUpperCase();
  const lines = Object.entries(cards)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key.padEnd(8)}= ${text(value)} / a comment`);
  return padded(
    Buffer.from([...lines, 'COMMENT = no value', 'END'].map((line) => line.padEnd(80).slice(0, 80)).join('')),
    ' ',
  );
}

function numbers(type, values) {
  const size = type === 'D' ? 8 : 4;
  const bytes = Buffer.alloc(size * values.length);
  for (const [at, value] of values.entries())
    bytes[type === 'D' ? 'writeDoubleBE' : 'writeFloatBE'](value, size * at);
  return bytes;
}

function packed(samples, bits, isLowFirst) {
  const bytes = Buffer.alloc(Math.ceil((samples.length * bits) / 8));
  const order = isLowFirst ? 'LE' : 'BE';
  for (const [at, sample] of samples.entries()) {
    const place = (at * bits) & 7;
    if (bits === 32) bytes[`writeFloat${order}`](sample, 4 * at);
    else if (bits === 16) bytes[`writeUInt16${order}`](sample & 0xffff, 2 * at);
    else bytes[(at * bits) >> 3] |= (sample & (2 ** bits - 1)) << (isLowFirst ? place : 8 - bits - place);
  }
  return bytes;
}

/**
 * Random rows. `rows` lists their numbers in time. `valuesOf` gives [spectrum × channel] of the rows that are there,
 * by the definition.
 */
export function psrfits(options = {}) {
  const {
    bits = 8,
    channels = 4,
    products = 1,
    rowSpectra = 8,
    rows = [0, 1, 2],
    seed = 1,
    zero = 0,
  } = options;
  const {
    isSigned = bits === 16,
    isScaled = true,
    isLowFirst = false,
    isDataFirst = false,
    tsamp = 0.001,
  } = options;
  const { frequencies = sequence(channels, (channel) => 1500 - 10 * channel), change = (row) => row } =
    options;
  const random = seededRandom(seed);
  const floats = (count, least, most) =>
    sequence(count, () => Math.fround(least + (most - least) * random()));
  const columns = channels * products;
  const contents = rows.map((number) =>
    change(
      {
        centre: (number + 0.5) * rowSpectra * tsamp,
        scales: isScaled ? floats(columns, 0.5, 2) : Array(columns).fill(1),
        offsets: isScaled ? floats(columns, 10, 50) : Array(columns).fill(0),
        weights: isScaled ? floats(channels, 0.1, 1) : Array(channels).fill(1),
        samples:
          bits === 32
            ? floats(rowSpectra * columns, -5, 5)
            : sequence(
                rowSpectra * columns,
                () => Math.floor(2 ** bits * random()) - (isSigned ? 2 ** (bits - 1) : 0),
              ),
      },
      number,
    ),
  );
  const cellsOf = (row) => {
    const data = packed(row.samples, bits, isLowFirst);
    const form =
      bits > 8 && !isLowFirst ? `${row.samples.length}${bits === 16 ? 'I' : 'E'}` : `${data.length}B`;
    const floatCell = (name, type, values) => [name, `${values.length}${type}`, numbers(type, values)];
    const others = [
      ['NOTE', '3A', Buffer.from('abc')],
      ['OFFS_SUB', 'D', numbers('D', [row.centre])],
      floatCell('DAT_FREQ', options.frequencyType ?? 'D', frequencies),
      floatCell('DAT_WTS', 'E', row.weights),
      floatCell('DAT_OFFS', 'E', row.offsets),
      floatCell('DAT_SCL', 'E', row.scales),
    ];
    return isDataFirst ? [['DATA', form, data], ...others] : [...others, ['DATA', form, data]];
  };
  const table = contents.map((row) => Buffer.concat(cellsOf(row).map((cell) => cell[2])));
  const cells = cellsOf(contents[0]);
  const extension = { XTENSION: 'BINTABLE', BITPIX: 8, NAXIS: 2 };
  const head = Buffer.concat([
    fitsHeader({
      ...{ SIMPLE: ['T'], BITPIX: 8, NAXIS: 0, FITSTYPE: 'PSRFITS', OBS_MODE: 'SEARCH' },
      ...{ STT_IMJD: 60000, STT_SMJD: 43200, STT_OFFS: 0, ...options.primary },
    }),
    fitsHeader({ ...extension, NAXIS1: 1000, NAXIS2: 2, PCOUNT: 900, EXTNAME: 'HISTORY' }),
    Buffer.alloc(2 * 2880),
    fitsHeader({
      ...{ ...extension, NAXIS1: table[0].length, NAXIS2: rows.length, PCOUNT: 0, TFIELDS: cells.length },
      ...Object.fromEntries(
        cells.flatMap(([name, form], at) => [
          [`TTYPE${at + 1}`, name],
          [`TFORM${at + 1}`, form],
        ]),
      ),
      ...{
        EXTNAME: 'SUBINT',
        NCHAN: channels,
        NPOL: products,
        POL_TYPE: products === 1 ? 'AA+BB' : 'AABBCRCI'.slice(0, 2 * products),
      },
      ...{
        NBITS: bits,
        NSBLK: rowSpectra,
        TBIN: tsamp,
        CHAN_BW: -10,
        ZERO_OFF: zero || undefined,
        NCHNOFFS: '*',
      },
      ...{ SIGNINT: Number(isSigned && bits < 16), ...options.subint },
    }),
  ]);
  const valuesOf = (chosen = products === 1 ? [0] : [0, 1], { scales, offsets, weights } = {}) =>
    contents.flatMap((row) =>
      sequence(rowSpectra * channels, (at) => {
        const [spectrum, channel] = [Math.floor(at / channels), at % channels];
        const terms = chosen.map((product) => {
          const column = product * channels + channel;
          const scale = scales === false ? 1 : row.scales[column % row.scales.length];
          const offset = offsets === false ? 0 : row.offsets[column % row.offsets.length];
          return (row.samples[spectrum * columns + column] - Math.abs(zero)) * scale + offset;
        });
        return terms.reduce((sum, term) => sum + term) * (weights === false ? 1 : row.weights[channel]);
      }),
    );
  return {
    bytes: padded(Buffer.concat([head, ...table]), 0),
    headBytes: head.length,
    rowBytes: table[0].length,
    contents,
    valuesOf,
  };
}

/** The largest difference, as a share of the largest expected value; Infinity for another length or NaN. */
export function relativeError(found, expected) {
  if (found.length !== expected.length) return Infinity;
  let [error, peak] = [0, 1e-30];
  for (const [at, value] of expected.entries()) {
    error = Math.max(error, Math.abs(found[at] - value));
    peak = Math.max(peak, Math.abs(value));
  }
  return Number.isNaN(error) ? Infinity : error / peak;
}
