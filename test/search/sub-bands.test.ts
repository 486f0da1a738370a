import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { mergeSearches } from '../../src/search/merge.js';
import { saved } from '../input/support.js';
import { scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { longTest } from '../support/long.js';
import { burst, searchBytes, searchSimulated, simulatedBytes } from './simulated.js';

/** An eighth of the band, from this channel down. */
const eighth = (channel) => ({ highMhz: 1501 - 4 * channel, lowMhz: 1471 - 4 * channel });
const arrivalAt = ({ dm, timeSeconds }, mhz) => timeSeconds + (dm / 0.000241) * (mhz ** -2 - 1500 ** -2);

function expectBursts(found, bursts) {
  expect(found.map(({ verdict }) => verdict)).toEqual(bursts.map(() => 'astrophysical'));
  for (const [at, injected] of bursts.entries()) {
    const middleMhz = (injected.lowMhz + injected.highMhz) / 2;
    expect(Math.abs(arrivalAt(found[at], middleMhz) - arrivalAt(injected, middleMhz))).toBeLessThan(0.003);
    expect(Math.abs(found[at].dm - injected.dm)).toBeLessThan(50);
  }
}

async function runOn(bytes, options) {
  const folder = scratchFolder();
  const { log, warnings } = recordingLog();
  const result = await run(saved(bytes), {
    formats: ['cand'],
    backend: 'cpu',
    threads: 1,
    folder,
    log,
    ...options,
  });
  const read = (name) => readFileSync(join(folder, name));
  return { ...result, warnings, read, coverage: JSON.parse(read('obs.dedisp.json')).coverage };
}

test('bursts in an eighth of the band are found, which the whole band has at a third of their S/N', async () => {
  const bursts = [0, 26, 56].map((channel, at) => ({
    ...burst(300, 0.5 + at, 0.003, 12),
    ...eighth(channel),
  }));
  const bytes = await simulatedBytes({ bursts });
  expectBursts(await searchBytes(bytes), bursts);
  // Noise may lift one.
  expect((await searchBytes(bytes, { minBand: 1 })).length).toBeLessThan(2);
});

longTest('each is one candidate at S/N 300 and 30,000 too', async () => {
  const bursts = [300, 30000].map((snr, at) => ({
    ...burst(300, 1 + 1.5 * at, 0.003, snr),
    ...eighth(10 + 30 * at),
  }));
  expectBursts(await searchSimulated({ bits: 32, bursts }, { rfi: 'off' }), bursts);
});

test('a bright burst hides no faint one in other channels at the same time', async () => {
  const bright = { ...burst(100, 2, 0.003, 1000), ...eighth(4) };
  const faint = { ...burst(400, 1.98, 0.003, 14), ...eighth(48) };
  expectBursts(await searchSimulated({ bits: 32, bursts: [bright, faint] }, { rfi: 'off' }), [faint, bright]);
});

test('a burst in two bands that lie far apart is one candidate, though other DMs fit each band alone', async () => {
  const bursts = [0.5, 1.5, 2.5].map((time) => burst(100, time, 0.0005, 60));
  const bytes = await simulatedBytes({ channels: 1024, foffMhz: -0.5, bursts });
  const ignoreChannels = Array.from({ length: 960 }, (_, at) => 32 + at);
  const found = await searchBytes(bytes, { dm: '0:200', ignoreChannels });
  expect(found.map(({ dm }) => Math.round(dm))).toEqual([100, 100, 100]);
});

longTest('the parts add about a quarter to the false alarms of the whole band', async () => {
  const bytes = await simulatedBytes({ bits: 32, spectra: 20000 });
  const count = async (minBand) =>
    (await searchBytes(bytes, { dm: '0:200:1', threshold: 4.2, rfi: 'off', minBand })).length;
  const whole = await count(1);
  expect(whole).toBeGreaterThan(100);
  expect((await count(undefined)) / whole).toBeLessThan(1.5);
});

test('time series and their pulses keep their bytes beside a search of parts', async () => {
  const bytes = await simulatedBytes({ bursts: [burst(100, 2, 0.003, 30)] });
  const options = { dm: '80:120:0.5', formats: ['dat', 'singlepulse', 'cand'] };
  const [whole, parts] = [await runOn(bytes, { ...options, minBand: 1 }), await runOn(bytes, options)];
  for (const name of ['80.00.dat', '100.50.dat', '100.50.singlepulse']) {
    expect(parts.read(`obs_DM${name}`).equals(whole.read(`obs_DM${name}`))).toBe(true);
  }
  expect(parts.coverage.unsearched).toEqual([
    expect.stringMatching(/^sweeps of up to 0.09\d+ s that begin before/),
  ]);
});

describe('the ends of the data', () => {
  /** DM 500 sweeps for 0.41 s, of which the channels down to 1370 MHz take 0.184 s. */
  async function cutOut(firstSeconds, spectra) {
    const bytes = await simulatedBytes({ bursts: [burst(500, 2, 0.004, 30)] });
    const header = bytes.length - 8192 * 64;
    const first = header + 64 * Math.round(firstSeconds / 0.0005);
    return Buffer.concat([bytes.subarray(0, header), bytes.subarray(first, first + 64 * spectra)]);
  }

  test.each([
    ['top', 1, 2368, 1420],
    ['bottom', 2.184, 3000, 1310],
    ['middle', 2.1, 360, 1370],
  ])('a burst of which they hold only the %s is found there', async (_, firstSeconds, spectra, middleMhz) => {
    const { candidates, coverage } = await runOn(await cutOut(firstSeconds, spectra), {
      dm: '0:700',
      rfi: 'auto',
    });
    expectBursts(candidates, [
      { dm: 500, timeSeconds: 2 - firstSeconds, lowMhz: middleMhz, highMhz: middleMhz },
    ]);
    // About half of the channels.
    expect(candidates[0].highMhz - candidates[0].lowMhz).toBeLessThan(150);
    expect(candidates[0].snr).toBeGreaterThan(0.8 * 30 * Math.SQRT1_2);
    expect(coverage.highestDm).toBeGreaterThanOrEqual(700);
  });

  test('a report says so if they are too short for any trial', async () => {
    const { read } = await runOn(await cutOut(0, 100), { dm: '0,10', report: true });
    expect(String(read('obs.html'))).toContain('all DMs, 2 of the 2 trial(s): the data are too short');
  });

  test('what is still too long or wide for them is in the record and the report', async () => {
    // 16 times 200 spectra hold the sweep of DM 1950.
    const { coverage, read } = await runOn(await cutOut(0, 200), { dm: '0,1900,2000', report: true });
    const unsearched = ['DMs above 1900.00, 1 of the 3 trial(s)', 'pulses wider than 0.02 s'].map(
      (what) => `${what}: the data are too short`,
    );
    expect(coverage).toEqual({
      trials: 2,
      highestDm: 1900,
      widestSeconds: 0.02,
      narrowestBand: 0.156,
      unsearched,
    });
    expect(String(read('obs.html'))).toContain('"0 to 1900, 2 trials"');
    expect(String(read('obs.html'))).toContain(unsearched.join('; '));
  });
});

test('detections of version 1, which has no bands, still merge', async () => {
  const folder = scratchFolder();
  const heading = {
    formatVersion: 1,
    plane: { dms: [100, 101], channels: 64, sweepPerDm: 1.64, crowding: 1.32, spanSamples: 602 },
    provenance: {
      files: [{ path: '/a.fil', startSeconds: 0 }],
      sourceName: '',
      tsampSeconds: 0.0005,
      startMjd: 6e4,
      skippedSpectra: 0,
    },
  };
  const stores = [
    [0, 1000, 5, 11],
    [1, 999, 5, 12],
  ].map((row, shard) => {
    const lines = [heading, { span: 1, rows: [row] }, { ended: true }];
    writeFileSync(join(folder, `${shard}`), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
    return join(folder, `${shard}`);
  });
  const found = [];
  await mergeSearches(
    { stores, baseName: 'a', log: recordingLog().log, onCandidate: (one) => void found.push(one) },
    {},
  );
  expect(found).toMatchObject([{ snr: 12, dm: 101, sample: 1001, members: 2, verdict: 'astrophysical' }]);
});
