import { readFileSync, statSync } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { DedispError, run } from '../../src/index.js';
import { openObservation } from '../../src/input/open.js';
import { openDadaFiles } from '../../src/input/voltage/dada.js';
import { openVdifFiles } from '../../src/input/voltage/vdif.js';
import { silentLog } from '../../src/log.js';
import { fixture, referenceFile, scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { runs } from '../support/long.js';
import { frameOf, framesOf, randomOf, START_MJD, saved, spectraOf } from './support.js';

const BAND = { centreMhz: 400, bandwidthMhz: 0.032, channels: 8 };
const codesOf = (count, seed = 1) =>
  Array.from(
    { length: count },
    (
      (random) => () =>
        96 + Math.floor(64 * random())
    )(randomOf(seed)),
  );
/** Real samples at 64 kHz, 1000 frames a second. */
const framesLasting = (milliseconds, threads = 2) =>
  framesOf(
    Array.from({ length: threads }, (_, thread) => codesOf(64 * milliseconds, thread)),
    64,
    1000,
  );
const secondsFrom = (mjd, { startMjd }) => (startMjd - mjd) * 86400;

describe('the sample files of the baseband package', () => {
  it.for([
    ['sample.vdif', { threadsAre: 'pairs', channels: 8 }, '2014-06-16T05:56:07.000Z'],
    [
      'sample_mwa.vdif',
      { bandwidthMhz: 1.28, channelsAre: 'pols', channels: 8, signed: false },
      '2015-10-03T20:49:45.000Z',
    ],
    ['sample_arochime.vdif', { bandwidthMhz: -400 }, '2016-04-22T08:45:31.789Z'],
    ['sample_bps1.vdif', { bandwidthMhz: 64 }, '2018-09-24T13:11:21.567Z'],
    ['sample.dada', { channels: 8 }, '2013-07-02T01:39:20.000Z'],
    ['sample_meerkat.dada', { channels: 8 }, '2022-01-17T07:02:23.638Z'],
  ])('%s decodes to what baseband gives', async ([name, options, utc], context) => {
    const path = referenceFile(context, name);
    const expected = new Float32Array(
      new Uint8Array(readFileSync(referenceFile(context, `expected/${name.replace('.', '_')}.f32`))).buffer,
    );
    const open = name.endsWith('dada') ? openDadaFiles : openVdifFiles;
    const voltages = await open(
      [{ path, bytes: statSync(path).size }],
      { centreMhz: 600, ...options },
      silentLog,
    );
    const { samples, format, stored } = voltages;
    const { threads, columns, isComplex, bits, levels } = format;
    const values = columns * (isComplex ? 2 : 1);
    expect(samples * threads * values).toBe(expected.length);
    expect(Math.abs(Date.parse(stored.startUtc) - Date.parse(utc))).toBeLessThanOrEqual(1);

    const end = 8 * Math.ceil(samples / 8);
    const bytes = Array.from({ length: threads }, () => new Uint8Array((end * values * bits) / 8));
    const reader = await voltages.open(0, end);
    await reader.read({ first: 0, end }, bytes);
    await reader.close();
    const wrong = expected.filter((value, at) => {
      const bit = bits * (Math.floor(at / (threads * values)) * values + (at % values));
      const code = (bytes[Math.floor(at / values) % threads][bit >> 3] >> (bit % 8)) % 2 ** bits;
      return !(Math.abs(levels[code] - value) < 1e-6);
    });
    expect(wrong.length).toBe(0);
  });

  it("notices two's complement in VDIF", async (context) => {
    const { warnings, log } = recordingLog();
    const options = { centreMhz: 150, bandwidthMhz: 1.28, channelsAre: 'pols', channels: 1 };
    const { rows } = await spectraOf(referenceFile(context, 'sample_mwa.vdif'), options, { log });
    expect(warnings).toEqual([expect.stringContaining("two's complement")]);
    expect(rows[0][0] * 35.5 ** 2).toBeCloseTo(55 ** 2 + 4 ** 2 + 32 ** 2 + 25 ** 2, 1);
  });

  it('refuses threads whose clocks disagree', async (context) => {
    await expect(openObservation(referenceFile(context, 'sample_vlbi.vdif'), BAND)).rejects.toThrow(
      /threads 0 and 1 are 14352384 s apart/,
    );
  });

  it.for([{}, { coherentDm: 30 }])('finds the burst that baseband encoded, with %o', async (own, context) => {
    const options = {
      centreMhz: 398,
      bandwidthMhz: -4,
      channels: 256,
      dm: '0:60',
      formats: ['cand'],
      minBand: 1,
      threads: 1,
      ...own,
    };
    const { candidates } = await run(referenceFile(context, 'sim_pulse.vdif'), {
      ...options,
      folder: scratchFolder(),
    });
    expect(candidates.length).toBe(1);
    expect(Math.abs(candidates[0].dm - 30)).toBeLessThan(0.3);
    expect(Math.abs(candidates[0].timeSeconds - 0.03)).toBeLessThan(1e-4);
  });
});

describe('VDIF', () => {
  it('counts the leap seconds since its epoch', async () => {
    // Five were added between 2000 and 2020, which has 7305 days before it.
    const frames = [3, 4].map((number) =>
      frameOf({ codes: codesOf(64), epoch: 0, second: 7305 * 86400 + 5 + 10, number }),
    );
    expect(
      secondsFrom(START_MJD, await openObservation(saved(scratchFolder(), 'a.vdif', frames), BAND)),
    ).toBeCloseTo(10.003, 5);
  });

  it('gives the same from one file, from two in any order, from a pipe and with shuffled frames', async () => {
    const [folder, frames] = [scratchFolder(), framesLasting(1200)];
    const { rows, flagged } = await spectraOf(saved(folder, 'all.vdif', frames), BAND);
    expect([rows.length, flagged]).toEqual([4800, []]);
    const two = await spectraOf(
      [saved(folder, 'b.vdif', frames.slice(1001)), saved(folder, 'a.vdif', frames.slice(0, 1001))],
      BAND,
    );
    expect(two.rows).toEqual(rows);
    expect(two.fileStarts).toEqual([0, 2000]);
    expect((await spectraOf(Readable.from(frames), BAND)).rows).toEqual(rows);
    const random = randomOf(1);
    const shuffled = frames
      .map((frame, at) => [at + 100 * random(), frame])
      .sort(([a], [b]) => a - b)
      .map(([, frame]) => frame);
    const path = saved(folder, 'shuffled.vdif', shuffled);
    expect((await spectraOf(path, BAND)).rows).toEqual(rows);
    expect((await spectraOf(path, BAND, { range: { first: 3001, end: 4500 } })).rows).toEqual(
      rows.slice(3001, 4500),
    );
  });

  it('adds the polarisations that are asked for, and puts bands side by side', async () => {
    const folder = scratchFolder();
    const [both, ...alone] = [
      framesLasting(4),
      ...[0, 1].map((own) => framesLasting(4).filter((_, at) => at % 2 === own)),
    ];
    const [first, second] = await Promise.all(
      alone.map(async (frames, at) => (await spectraOf(saved(folder, `${at}.vdif`, frames), BAND)).rows[3]),
    );
    const rowOf = async (options) => [
      ...(await spectraOf(saved(folder, 'both.vdif', both), { ...BAND, ...options })).rows[3],
    ];
    expect(await rowOf({})).toEqual([...first.map((power, channel) => power + second[channel])]);
    expect(await rowOf({ polarisations: [1] })).toEqual([...second]);
    expect(await rowOf({ threadsAre: 'bands', channels: 16, bandwidthMhz: 0.064 })).toEqual([
      ...second,
      ...first,
    ]);
  });

  it.each([
    [2, {}, /need --fcentre.*; --bandwidth.*suggest 0.032 or -0.032.*; --nchans/],
    [4, BAND, /need --threads-are .* the 4 threads/],
    [4, { ...BAND, threadsAre: 'pols' }, /--threads-are pols needs one or two/],
    [
      2,
      { ...BAND, bandwidthMhz: 0.016 },
      /500 frames a second, but the frame numbers show 1000, as 0.032 MHz/,
    ],
    [2, { ...BAND, bandwidthMhz: 0.064 }, /2000 frames a second, but the frame numbers show 1000/],
    [2, { ...BAND, tsampSeconds: 1e-4 }, /take 0.00025 s to make/],
    [2, { ...BAND, channels: 131 }, /prime factor 131/],
    [2, { ...BAND, channels: 2 ** 17 }, /less than one spectrum/],
    [2, { ...BAND, polarisations: [2] }, /polarisation 2, but there are 2/],
    [2, { ...BAND, taps: 4, coherentDm: 3 }, /--taps cannot/],
    [2, { ...BAND, threadsAre: 'bands', bandwidthMhz: 0.064, channels: 7 }, /multiple of the 2 bands/],
  ])('with %i threads and %o says what is wrong', async (threads, options, message) => {
    const frames = Array.from({ length: 2100 * threads }, (_, at) =>
      frameOf({
        codes: codesOf(64),
        thread: at % threads,
        second: Math.floor(at / threads / 1000),
        number: Math.floor(at / threads) % 1000,
      }),
    );
    await expect(openObservation(saved(scratchFolder(), 'a.vdif', frames), options)).rejects.toThrow(message);
  });

  it('takes no options for voltages with a filterbank file', async () => {
    await expect(openObservation(fixture('peers/rfi.fil'), { channels: 8 })).rejects.toThrow(
      /--nchans is for voltages/,
    );
  });
});

const DADA = {
  HDR_VERSION: '1.0',
  HDR_SIZE: 4096,
  FREQ: 400,
  BW: -1,
  TSAMP: 1,
  NBIT: 8,
  NDIM: 2,
  NPOL: 2,
  UTC_START: '2020-01-01-00:00:10',
};

function dadaOf(keys, values) {
  const header = Buffer.alloc(Number(keys.HDR_SIZE) > 0 ? keys.HDR_SIZE : 4096);
  header.write(
    Object.entries({ ...DADA, ...keys })
      .map(([key, value]) => (value === undefined ? '' : `${key}\t${value}  # a comment\n`))
      .join(''),
  );
  return [header, Buffer.from(Int8Array.from(values).buffer)];
}

describe('PSRDADA', () => {
  const values = codesOf(4 * 120_000).map((code) => code - 128);

  it('is signed, and says where and when it is', async () => {
    const keys = {
      HDR_SIZE: 8192,
      OBS_OFFSET: 4e6,
      PICOSECONDS: 5e11,
      SOURCE: 'PSR B0329+54',
      RA: '03:30:00',
      DEC: '-54:15:00',
    };
    const observation = await spectraOf(
      saved(scratchFolder(), 'a.dada', dadaOf(keys, [3, -4, -128, 0, 1, 1, 1, 1])),
      { channels: 1 },
    );
    expect(observation.rows.flatMap((row) => [...row])).toEqual([25 + 128 ** 2, 4]);
    expect(secondsFrom(START_MJD, observation)).toBeCloseTo(11.5, 5);
    expect(observation.metadata).toMatchObject({
      sourceName: 'PSR B0329+54',
      raHours: 3.5,
      decDegrees: -54.25,
    });
    expect([...observation.frequenciesMhz, observation.tsampSeconds]).toEqual([400, 1e-6]);
  });

  it('orders channels and polarisations as it is told', async () => {
    const path = saved(scratchFolder(), 'a.dada', dadaOf({ NCHAN: 2, TSAMP: 2 }, [1, 0, 2, 0, 3, 0, 4, 0]));
    await expect(openObservation(path)).rejects.toThrow(/need --channels-are pairs/);
    expect([...(await spectraOf(path, { channelsAre: 'pairs' })).rows[0]]).toEqual([1 + 4, 9 + 16]);
    expect([...(await spectraOf(path, { channelsAre: 'halves' })).rows[0]]).toEqual([1 + 9, 4 + 16]);
  });

  it('gives the same from consecutive files and from a pipe, and flags a gap', async () => {
    const [folder, options] = [scratchFolder(), { channels: 20, taps: 3 }];
    const { rows } = await spectraOf(saved(folder, 'all.dada', dadaOf({}, values)), options);
    const partFrom = (first, end) =>
      saved(folder, `${first}.dada`, dadaOf({ OBS_OFFSET: 4 * first }, values.slice(4 * first, 4 * end)));
    expect((await spectraOf([partFrom(70_001, 120_000), partFrom(0, 70_001)], options)).rows).toEqual(rows);
    expect((await spectraOf(Readable.from(dadaOf({}, values)), options)).rows).toEqual(rows);
    expect(
      (await spectraOf(Readable.from(dadaOf({}, values)), { ...options, startSeconds: 0.1 })).rows.slice(
        0,
        -1,
      ),
    ).toEqual(rows.slice(5000, -1));
    const { flagged } = await spectraOf([partFrom(0, 1000), partFrom(1060, 2000)], { channels: 20 });
    expect(flagged).toEqual([50, 51, 52]);
  });

  it.each([
    [{ NBIT: 2 }, /NBIT is "2"; it must be 8/],
    [{ NDIM: 4 }, /detected power/],
    [{ TSAMP: undefined }, /has no TSAMP/],
    [{ TSAMP: 0.5 }, /sampled every 1 µs, but TSAMP is 0.5/],
    [{ FREQ: undefined }, /need --fcentre/],
    [{ UTC_START: 'noon' }, /UTC_START is "noon"/],
    [{ INSTRUMENT: 'MKBF' }, /order of its own/],
    [{ HDR_SIZE: -1 }, /HDR_SIZE is "-1"/],
  ])('refuses %o', async (keys, message) => {
    await expect(
      openObservation(saved(scratchFolder(), 'a.dada', dadaOf(keys, values.slice(0, 400))), { channels: 4 }),
    ).rejects.toThrow(message);
  });
});

it('reads a damaged file of either kind, or refuses it by name', async () => {
  const folder = scratchFolder();
  const originals = [
    Buffer.concat(framesLasting(20)),
    Buffer.concat(dadaOf({ HDR_SIZE: 256, BW: 0.032, TSAMP: 31.25 }, codesOf(2000))),
  ];
  const outcomes = { read: 0, refused: 0 };
  for (let seed = 0; seed < runs(60, 3000); seed++) {
    const random = randomOf(seed);
    const bytes = Buffer.from(
      originals[seed % 2].subarray(0, random() < 0.2 ? 1 + 1000 * random() : undefined),
    );
    for (let change = 0; change < 4; change++)
      bytes[Math.floor(random() ** 3 * bytes.length)] = 256 * random();
    const outcome = await spectraOf(saved(folder, 'damaged', [bytes]), {
      ...BAND,
      durationSeconds: 0.1,
    }).catch((error) => error);
    if (outcome instanceof Error) expect(outcome, `seed ${seed}`).toBeInstanceOf(DedispError);
    else expect(outcome.rows.every((row) => row.every(Number.isFinite))).toBe(true);
    outcomes[outcome instanceof Error ? 'refused' : 'read']++;
  }
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(5);
});
