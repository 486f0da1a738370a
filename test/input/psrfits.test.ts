import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DedispError } from '../../src/errors.js';
import { candidates } from '../../src/index.js';
import { openObservation } from '../../src/input/open.js';
import { bytesPerSpectrum, noAnnotations, sampleReader } from '../../src/spectra.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { fixture } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { longTest, runs } from '../support/long.js';
import { fitsHeader, psrfits, relativeError } from './psrfits-support.js';
import { filterbank, inPieces, opened, readAll, saved, sequence } from './support.js';

const file = (options) => saved(psrfits(options).bytes);
const expectClose = (found, expected) => expect(relativeError(found, expected)).toBeLessThan(1e-6);

/** Each sample with its IFs added up, and with its scaling where the block has one. */
async function readBlock(
  source,
  spectra,
  target = new Uint8Array(spectra * bytesPerSpectrum(source.layout)),
) {
  const annotations = noAnnotations();
  const count = await source.read(target, annotations).finally(() => source.close());
  const { channels, summedIfs } = source.layout;
  const sampleAt = sampleReader(source.layout, target);
  const values = sequence(count * channels, (at) => {
    const spectrum = Math.floor(at / channels);
    const scaling = annotations.scalings.find(({ first, end }) => first <= spectrum && spectrum < end);
    return summedIfs
      .map((product) => product * channels + (at % channels))
      .reduce(
        (sum, column) =>
          sum + sampleAt(spectrum, column) * (scaling?.scales[column] ?? 1) + (scaling?.offsets[column] ?? 0),
        0,
      );
  });
  return { values, ...annotations };
}

describe('samples', () => {
  test('two bits, worked by hand: the first sample is in the top of the byte', async () => {
    const change = (row) => ({
      ...row,
      samples: [3, 2, 1, 0],
      scales: [2, 4],
      offsets: [10, 20],
      weights: [1, 0.5],
    });
    const made = psrfits({ bits: 2, channels: 2, rowSpectra: 2, rows: [0], zero: 1.5, change });
    expect(made.bytes[made.headBytes + made.rowBytes - 1]).toBe(0b11100100);
    expect((await readAll(saved(made.bytes))).samples).toEqual([13, 11, 9, 7]);
  });

  test('any stretch of any layout has the values of the definition: from a file or a pipe, stored or not', async () => {
    const pool = new WorkerPool(2);
    onTestFinished(() => pool.close());
    const shape = fc.record({
      bits: fc.constantFrom(1, 2, 4, 8, 16, 32),
      channels: fc.constantFrom(1, 3, 8, 21, 64, 136),
      products: fc.constantFrom(1, 2, 4),
      rowSpectra: fc.integer({ min: 1, max: 9 }),
      zero: fc.constantFrom(0, 0, 7.5, -0.5),
      ...{
        isScaled: fc.boolean(),
        isSigned: fc.boolean(),
        isDataFirst: fc.boolean(),
        isLowFirst: fc.boolean(),
      },
    });
    const property = fc.asyncProperty(
      shape,
      fc.nat(),
      fc.nat(),
      fc.boolean(),
      async (drawn, from, pick, onPool) => {
        const { bits, channels, products, rowSpectra } = drawn;
        const isLowFirst = drawn.isLowFirst && (bits > 8 || bits === 1);
        const primary = isLowFirst && bits === 1 ? { TELESCOP: 'PARKES', BACKEND: 'FB_1BIT' } : {};
        const made = psrfits({
          ...drawn,
          isLowFirst,
          primary,
          isSigned: bits === 16 || (drawn.isSigned && bits > 1),
        });
        const polarisations = [undefined, [products - 1], sequence(products)][pick % 3];
        const first = from % (3 * rowSpectra);
        const spectra = 3 * rowSpectra - first;
        const expected = made.valuesOf(polarisations).slice(first * channels);
        const observation = await openObservation(saved(made.bytes), { polarisations });
        const address = pool.memory.allocate(4 * spectra * channels * products + 64);
        const target = new Uint8Array(
          pool.memory.buffer,
          address,
          spectra * bytesPerSpectrum(observation.layout),
        );
        const source = await observation.open({ first, end: Infinity }, onPool ? pool : undefined);
        expectClose((await readBlock(source, spectra, target)).values, expected);
        pool.memory.free(address);

        const piped = await openObservation(inPieces(made.bytes, 1000), {
          polarisations,
          startSpectra: first,
        });
        expectClose((await readBlock(await piped.open(), spectra + 1)).values, expected);
        if (!observation.stored) return;
        const stored = await readBlock(await observation.stored.open({ first, end: Infinity }), spectra);
        const unweighted = made.valuesOf(polarisations, { weights: false }).slice(first * channels);
        expect(relativeError(stored.values, unweighted)).toBeLessThan(1e-5);
        const measured = await readBlock(await observation.openUnweighted({ first, end: Infinity }), spectra);
        expect(relativeError(measured.values, unweighted)).toBeLessThan(1e-5);
      },
    );
    await fc.assert(property, { seed: 15, numRuns: runs(40) });
  });

  test('reads of any size give the same samples', async () => {
    const path = file({ bits: 4, channels: 3, rowSpectra: 7 });
    const { samples } = await readAll(path);
    for (const size of [1, 5, 7]) expect((await readAll(path, {}, size)).samples).toEqual(samples);
  });

  test.each(['scales', 'offsets', 'weights'])('%s can be left out', async (part) => {
    const made = psrfits({ zero: 127.5 });
    expectClose(
      (await readAll(saved(made.bytes), { [part]: false })).samples,
      made.valuesOf([0], { [part]: false }),
    );
  });

  test('samples stay narrow unless some row scales them, be it not the first', async () => {
    const plain = psrfits({ bits: 2, isScaled: false });
    const { observation, samples } = await readAll(saved(plain.bytes));
    expect([observation.layout.sampleType, observation.stored, samples]).toEqual([
      'u2',
      undefined,
      plain.valuesOf(),
    ]);
    const later = psrfits({
      bits: 2,
      isScaled: false,
      change: (row, at) => (at === 1 ? { ...row, scales: [1, 1, 3, 1] } : row),
    });
    const scaled = await readAll(saved(later.bytes));
    expect([scaled.observation.stored.layout.sampleType, scaled.samples]).toEqual(['u2', later.valuesOf()]);
  });

  test.each([
    ['IQUV', 4, [0]],
    ['AABBCRCI', 4, [0, 1]],
    ['AABB', 2, [0, 1]],
    ['INTEN', 1, [0]],
  ])('the total intensity of %s is found', async (type, products, chosen) => {
    const made = psrfits({ products, subint: { POL_TYPE: type } });
    expectClose((await readAll(saved(made.bytes))).samples, made.valuesOf(chosen));
  });

  test("one product's scales serve for all, and GUPPI's cross products are signed", async () => {
    const change = (row) => ({ ...row, scales: row.scales.slice(0, 4), offsets: row.offsets.slice(0, 4) });
    const made = psrfits({
      products: 4,
      isSigned: true,
      change,
      primary: { BACKEND: 'GUPPI' },
      subint: { SIGNINT: undefined },
    });
    expectClose((await readAll(saved(made.bytes), { polarisations: [2] })).samples, made.valuesOf([2]));
  });

  test('a weight of 0, or a scale that is no number, gives zeros and a flag', async () => {
    const changes = [{}, { weights: [1, 0, 1, 1] }, { scales: [1, 1, 1, Number.NaN] }];
    const { observation } = await opened(file({ change: (row, at) => ({ ...row, ...changes[at] }) }));
    for (const view of [observation, observation.stored]) {
      const { flags, values } = await readBlock(await view.open({ first: 6, end: 20 }), 14);
      expect(flags).toEqual([
        { kind: 'unweighted', first: 2, end: 10, channels: Uint8Array.of(0, 1, 0, 0) },
        { kind: 'unweighted', first: 10, end: 14, channels: Uint8Array.of(0, 0, 0, 1) },
      ]);
      expect(values.at(-1)).toBe(0);
    }
  });
});

longTest(
  'a search finds the same burst in a file whose scales change with every row, in a pipe, and in the filterbank file',
  async () => {
    const { observation, samples } = await readAll(fixture('burst.fil'));
    const [channels, rowSpectra] = [256, 500];
    const change = (row, number) => {
      const shift = (channel) => (7 * number + 3 * channel) % 50;
      const gain = (channel) => 2 ** (channel % 12);
      const factor = 1 + (number % 2);
      const values = samples.slice(number * rowSpectra * channels, (number + 1) * rowSpectra * channels);
      return {
        ...row,
        samples: values.map((value, at) => (value - 20) * factor + shift(at % channels)),
        scales: sequence(channels, (channel) => gain(channel) / factor),
        offsets: sequence(channels, (channel) => gain(channel) * (20 - shift(channel) / factor)),
        weights: sequence(channels, (channel) => Number(channel > 0)),
      };
    };
    const frequencies = [...observation.frequenciesMhz];
    const { bytes } = psrfits({
      channels,
      rowSpectra,
      rows: sequence(7),
      frequencies,
      isScaled: false,
      change,
    });
    const found = [];
    for (const input of [fixture('burst.fil'), saved(bytes), inPieces(bytes, 2 ** 16)]) {
      const { log, warnings } = recordingLog();
      const options = { dm: '340:360', minBand: 1, threads: 1, log };
      for await (const candidate of candidates(await openObservation(input), options)) found.push(candidate);
      expect(warnings).toEqual([]);
    }
    const { snr, dm, sample } = found[0];
    expect(snr).toBeGreaterThan(35);
    const alike = {
      verdict: 'astrophysical',
      sample,
      snr: expect.closeTo(snr, 0),
      dm: expect.closeTo(dm, 0),
    };
    expect(found).toMatchObject([alike, alike, alike]);
  },
);

describe('time', () => {
  const secondsAfterNoon = ({ startMjd }) => (startMjd - 60000.5) * 86400;

  test.each([
    ['its centre', { rows: [5, 6], subint: { NSUBOFFS: 5 } }, 0.04],
    ['the delay of the back end', { primary: { STT_OFFS: ['2.5D-1'], BE_DELAY: 0.5 } }, 0.75],
    ['a centre off the grid of rows', { rows: [2.25, 3.25] }, 0.018],
    [
      'NSUBOFFS, where rows have no times',
      { change: (row) => ({ ...row, centre: 0 }), subint: { NSUBOFFS: ['3.0'] } },
      0.024,
    ],
  ])('the start follows from %s', async (_, options, seconds) => {
    const { observation } = await opened(file(options));
    expect(secondsAfterNoon(observation)).toBeCloseTo(seconds, 5);
    expect(observation.gaps).toEqual([]);
  });

  test('dropped rows keep their place, are flagged, and hold the mean before them', async () => {
    const made = psrfits({ channels: 1, rows: [0, 3, 4, 5, 7] });
    const values = made.valuesOf();
    const mean = (part) => part.reduce((sum, value) => sum + value) / part.length;
    const path = saved(made.bytes);
    for (const [input, before] of [
      [path, 8],
      [inPieces(made.bytes, 500), 24],
    ]) {
      const { observation, warnings } = await opened(input);
      const block = await readBlock(await observation.open(), 100);
      expectClose(block.values, [
        ...[...values.slice(0, 8), ...Array(16).fill(mean(values.slice(0, 8)))],
        ...[...values.slice(8, 32), ...Array(8).fill(mean(values.slice(before, 32))), ...values.slice(32)],
      ]);
      expect(block.flags).toEqual([
        { kind: 'lost', first: 8, end: 24 },
        { kind: 'lost', first: 48, end: 56 },
      ]);
      expect(warnings.join()).toMatch(/2 gaps .* 24 spectra|16 spectra are missing before row 2/);
    }
    expect((await opened(path)).observation).toMatchObject({ files: [path], fileStarts: [0], spectra: 64 });
  });

  test('files are joined by their times, whether they share STT_* or have their own; an empty last one is left out', async () => {
    const parts = [
      psrfits({ rows: [0, 1] }),
      psrfits({ rows: [2], seed: 2, subint: { NSUBOFFS: 2, NSTOT: 5 } }),
      psrfits({ rows: [0], seed: 3, primary: { STT_OFFS: 0.021 } }),
    ];
    const paths = parts.map(({ bytes }) => saved(bytes));
    for (const last of [file({ subint: { NAXIS2: 0 } }), saved('')]) {
      const { observation, samples, warnings } = await readAll([paths[2], paths[0], paths[1], last]);
      expect(observation).toMatchObject({ files: paths, fileStarts: [0, 16, 21], gaps: [], spectra: 29 });
      expectClose(samples, [
        ...parts[0].valuesOf(),
        ...parts[1].valuesOf().slice(0, 20),
        ...parts[2].valuesOf(),
      ]);
      expect(warnings).toEqual([expect.stringMatching(`^${last}: .* left out`)]);
    }
  });

  test('a cut row is left out, with a warning', async () => {
    const made = psrfits();
    const cut = made.bytes.subarray(0, made.headBytes + 3 * made.rowBytes - 1);
    for (const input of [saved(cut), inPieces(cut, 999)]) {
      const { samples, warnings } = await readAll(input);
      expectClose(samples, made.valuesOf().slice(0, 64));
      expect(warnings).toEqual([expect.stringContaining('using the 2 whole rows of the 3')]);
    }
  });
});

describe('metadata', () => {
  test('they are read, and shown as SIGPROC keywords too', async () => {
    const primary = {
      ...{
        TELESCOP: 'ARECIBO 305m',
        BACKEND: 'pdev',
        OBSERVER: "O'Neil / Jo",
        SRC_NAME: 'B0',
        OBS_MODE: 'SRCH',
      },
      ...{ RA: '05:30:00.0', DEC: '-00:30:36', IBEAM: '3', BMIN: 0.05, CHAN_DM: 56.7, ANT_X: '*' },
    };
    const { observation } = await opened(file({ primary, bits: 4, products: 4 }));
    expect(observation.metadata).toEqual({
      ...{ telescope: 'Arecibo', backend: 'pdev', observer: "O'Neil / Jo", sourceName: 'B0' },
      ...{ raHours: 5.5, decDegrees: -0.51, beam: 3, beamWidthDegrees: 0.05, coherentDm: 56.7 },
    });
    expect(observation.header).toMatchObject({
      telescope_id: 1,
      src_raj: 53000,
      src_dej: -3036,
      fch1: 1500,
      foff: -10,
      nbits: 4,
      nifs: 4,
    });
  });

  test('float32 frequencies give an even band, rising or falling, and uneven ones are kept', async () => {
    const frequencies = sequence(64, (channel) => 1400 + channel / 300);
    const { observation } = await opened(file({ channels: 64, frequencies, frequencyType: 'E' }));
    const steps = sequence(
      63,
      (channel) => observation.frequenciesMhz[channel + 1] - observation.frequenciesMhz[channel],
    );
    expect(Math.max(...steps) - Math.min(...steps)).toBeLessThan(1e-9);
    expect(observation.channelWidthMhz).toBeCloseTo(1 / 300, 5);
    const uneven = [1500, 1490, 1300, 1290];
    expect([...(await opened(file({ frequencies: uneven }))).observation.frequenciesMhz]).toEqual(uneven);
  });
});

describe('refusals', () => {
  const whole = psrfits();
  const endless = Buffer.from('SIMPLE  = T'.padEnd(2 ** 21));
  test.each([
    ['an image', fitsHeader({ SIMPLE: ['T'], BITPIX: 16, NAXIS: 2 }), 'a FITS file, but not PSRFITS'],
    ['a folded archive', { primary: { OBS_MODE: 'PSR' } }, 'a folded archive (OBS_MODE is PSR)'],
    ['a cut header', whole.bytes.subarray(0, 3000), 'ends after 3000 bytes, within a FITS header'],
    ['no table', whole.bytes.subarray(0, 2880), 'ends before any SUBINT table'],
    ['no END', endless, 'no END card within 1 MiB'],
    ['no rows', { subint: { NAXIS2: 0 } }, 'not one whole row of data (NAXIS2 is 0)'],
    ['a huge row', { subint: { NAXIS1: 2 ** 40 } }, 'the limit is 4 GiB'],
    ['too many channels', { subint: { NCHAN: 2 ** 30 } }, 'NCHAN is 1073741824; it must be'],
    ['an unset TBIN', { subint: { TBIN: '*' } }, 'the header has no TBIN'],
    ['3 bits', { subint: { NBITS: 3 } }, 'NBITS is 3'],
    [
      'a wrong NSBLK',
      { subint: { NSBLK: 9 } },
      'DATA has 32 bytes, but NSBLK, NPOL, NCHAN and NBITS make 36',
    ],
    ['unknown products', { products: 4, subint: { POL_TYPE: 'OTHER' } }, 'choose them with --pol'],
    ['too few scales', { change: (row) => ({ ...row, scales: [1, 1] }) }, 'must hold 4 floats; --no-scales'],
    ['a frequency of 0', { frequencies: [20, 10, 0, 5] }, 'gives channel 2 0 MHz'],
    ['rows that overlap', { rows: [0, 1, 1] }, 'row 3 is 0.008 s too early'],
    ['rows out of order', { rows: [0, 2, 1, 3] }, 'row 2 is 0.008 s too late'],
    ['a wild time', { rows: [0, 1, 1e8] }, 'the limit for a gap is 3600 s'],
  ])('%s', async (_, content, message) => {
    const path = Buffer.isBuffer(content) ? saved(content) : file(content);
    const error = await readAll(path).catch((reason) => reason);
    expect(error).toBeInstanceOf(DedispError);
    expect(error.message).toMatch(`${path}: `);
    expect(error.message).toContain(message);
  });

  test('files that differ', async () => {
    await expect(readAll([file(), file({ rows: [3], bits: 4 })])).rejects.toThrow('NBITS is 4, but 8 in');
    await expect(readAll([file(), saved(filterbank({}, [1, 2, 3, 4]))])).rejects.toThrow('is a PSRFITS file');
  });

  test('a file with damaged cards or bytes is refused in one line, or gives finite samples', async () => {
    const made = psrfits({
      products: 2,
      bits: 4,
      zero: 7.5,
      primary: { RA: '01:02:03', BMIN: 1 },
      subint: { NSTOT: 24 },
    });
    const cards = sequence(made.headBytes / 80, (card) => 80 * card).filter(
      (at) => made.bytes[at + 8] === 0x3d,
    );
    const value = fc.constantFrom(
      '0',
      '-1',
      '1',
      '2',
      '0.5',
      '1E30',
      '99999999999',
      '1E999',
      "'*'",
      "'",
      "'0E'",
      "'9X'",
      'T',
      '',
    );
    const edit = fc.oneof(
      fc.tuple(
        fc.constantFrom(...cards).map((at) => at + 10),
        value.map((text) => Buffer.from(text.padEnd(30))),
      ),
      fc.tuple(
        fc.integer({ min: made.headBytes, max: made.headBytes + 3 * made.rowBytes }),
        fc.uint8Array({ minLength: 1, maxLength: 4 }),
      ),
      fc.tuple(fc.nat(made.headBytes), fc.uint8Array({ minLength: 1, maxLength: 4 })),
    );
    const property = fc.asyncProperty(
      fc.array(edit, { minLength: 1, maxLength: 3 }),
      fc.boolean(),
      async (edits, isPiped) => {
        const bytes = Buffer.from(made.bytes);
        for (const [at, replacement] of edits) bytes.set(replacement, at);
        try {
          const observation = await openObservation(isPiped ? inPieces(bytes, 4096) : saved(bytes), {
            durationSeconds: 0.1,
          });
          const { values } = await readBlock(await observation.open(), 100);
          expect(
            [...values, ...observation.frequenciesMhz, observation.startMjd].every(Number.isFinite),
          ).toBe(true);
        } catch (error) {
          if (!(error instanceof DedispError)) throw error;
          expect(error.message).toMatch(/^.+$/);
        }
      },
    );
    await fc.assert(property, { seed: 15, numRuns: runs(150, 5000) });
  });
});

test('the memory that a run plans for includes the two rows that a pipe is read into', async () => {
  const { bytes } = psrfits({ channels: 64, rowSpectra: 512 });
  const [whole, piped] = [await openObservation(saved(bytes)), await openObservation(inPieces(bytes, 1000))];
  onTestFinished(() => piped.close());
  expect(whole.memoryBytes(1)).toBeGreaterThan(0);
  expect(piped.memoryBytes(1) - whole.memoryBytes(1)).toBeGreaterThanOrEqual(2 * 64 * 512);
});
