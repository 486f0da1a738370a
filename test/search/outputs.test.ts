import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { mergeSearches } from '../../src/search/merge.js';
import { saved } from '../input/support.js';
import { dedisp, referenceFile, scratchFolder, startDedisp } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { longTest, runs } from '../support/long.js';
import { addSweep, burst, SMALL, samplesOf, simulatedBytes } from './simulated.js';

const OPTIONS = { dm: '0:1000', formats: ['cand', 'csv'], backend: 'cpu', threads: 1, rfi: 'auto' };
const BUSY = {
  spectra: 20000,
  bursts: [burst(300, 2, 0.003, 300), burst(0, 4, 0.001, 100), burst(450, 7, 0.02, 25)],
  pulsars: [{ dm: 70, periodSeconds: 0.3, widthSeconds: 0.002, snr: 8 }],
};

async function search(path, options) {
  const folder = scratchFolder();
  const { log, warnings } = recordingLog();
  const { candidates } = await run(path, { ...OPTIONS, folder, log, ...options });
  return { candidates, folder, warnings, text: (name) => readFileSync(join(folder, name), 'utf8') };
}

async function merge(stores) {
  const folder = scratchFolder();
  const pathOf = (name) => join(folder, name);
  const { log, warnings } = recordingLog();
  const request = { stores, baseName: 'obs', formats: OPTIONS.formats, log };
  const candidates = [];
  await mergeSearches(
    { ...request, onCandidate: (one) => void candidates.push(one) },
    { pathOf, finalPathOf: pathOf },
  );
  return { candidates, warnings, text: (name) => readFileSync(pathOf(name), 'utf8') };
}

async function storesOf(path, count, options) {
  const stores = [];
  for (let index = 0; index < count; index++) {
    const { folder } = await search(path, { ...options, shard: { index, count } });
    stores.push(join(folder, `obs.shard-${index}-of-${count}.detections`));
  }
  return stores;
}

test('threads, blocks and shards change no byte of the lists', async () => {
  const path = saved(await simulatedBytes(BUSY));
  const low = { dm: runs('0:120', '0:500'), threshold: 5 };
  const whole = await search(path, low);
  // The pulsar alone has 33 pulses.
  expect(whole.candidates.length).toBeGreaterThan(33);
  const others = [await search(path, { ...low, threads: 3 }), await merge(await storesOf(path, 3, low))];
  for (const other of others) {
    expect(other.candidates).toEqual(whole.candidates);
    for (const name of ['obs.cand', 'obs.csv']) expect(other.text(name)).toBe(whole.text(name));
  }
  // A stream is summed in blocks of a second, and a file in blocks eight or more times as long.
  const args = ['search', '-', '--dm', low.dm, '--threshold', '5', '--no-report', '--backend', 'cpu'];
  expect(dedisp([...args, '-o', whole.folder], { input: readFileSync(path) }).status).toBe(0);
  expect(whole.text('stdin.cand')).toBe(whole.text('obs.cand'));
});

longTest('a storm is warned of, and its shards merge to the same list and warning', async () => {
  // One span has 450 spikes, each in the 20 trials of the lowest group of DMs, which has room for 8192.
  const pulsars = [{ dm: 0, periodSeconds: 0.05, widthSeconds: 0.0005, snr: 20 }];
  const path = saved(await simulatedBytes({ spectra: 45000, pulsars }));
  const options = {
    dm: [...Array(160).keys()].map((at) => (at < 20 ? at / 100 : 2 * at)).join(),
    maxWidthSeconds: 8,
    algorithm: 'direct',
  };
  const whole = await search(path, options);
  const merged = await merge(await storesOf(path, 2, options));
  expect(whole.warnings).toEqual([
    expect.stringMatching(/too short to search for pulses wider than 5.1 s/),
    expect.stringMatching(/between 0\.\d and 2\d\.\d s: the weakest 808, with S\/N up/),
  ]);
  expect(merged.warnings).toEqual(whole.warnings.slice(1));
  expect(merged.candidates).toEqual(whole.candidates);
});

test('a merge refuses stores that are cut short, newer, or of another search', async () => {
  const path = saved(await simulatedBytes({ bursts: [burst(50, 2, 0.002, 30)] }));
  const [first, second] = await storesOf(path, 2, { dm: '0:100:10' });
  const text = readFileSync(second, 'utf8');
  const refusal = async (changed, message) => {
    writeFileSync(second, changed);
    await expect(merge([first, second])).rejects.toThrow(message);
  };
  await refusal(text.replace(/{"ended.*\n/, ''), /ends early.*run that shard again/);
  await refusal(text.slice(0, 50), /cannot be read as a shard's detections/);
  await refusal(text.replace('"formatVersion":2', '"formatVersion":3'), /has format 3.*upgrade/);
  await refusal(text.replace('"startMjd":60000', '"startMjd":60001'), /another observation/);
  await expect(merge([first, `${second}.gone`])).rejects.toThrow(/\.gone: cannot be read/);
});

test('a .singlepulse counts in the samples of its time series, and the lists from the start of the file', async () => {
  const bytes = await simulatedBytes({});
  addSweep(samplesOf(bytes), { dm: 100, first: 3000, width: 10, amount: 3, channels: [0, 64] });
  const { text, candidates, folder } = await search(saved(bytes), {
    dm: '100,900',
    downsample: 2,
    startSeconds: 1,
    formats: ['singlepulse'],
  });
  expect(text('obs_DM100.00.singlepulse')).toMatch(
    /^# DM {6}Sigma {6}Time \(s\) {5}Sample {4}Downfact\n 100.00 +\d+\.\d\d {6}0.502000 {8}502 {7}5\n$/,
  );
  expect(text('obs_DM900.00.singlepulse')).toBe('');
  // `single_pulse_search.py` takes each list's DM and sampling from the .inf beside it.
  expect(text('obs_DM900.00.inf')).toMatch(
    /Width of each time series bin \(sec\) += +0.001\n.*Dispersion measure \(cm-3 pc\) += +900\n/s,
  );
  expect(readdirSync(folder).length).toBe(5);
  expect(candidates).toMatchObject([{ firstSample: 3000, lastSample: 3009, timeSeconds: 3004.5 * 0.0005 }]);
  expect((candidates[0].mjd - 60000) * 86400).toBeCloseTo(3004.5 * 0.0005, 5);
});

test('what the data are too short to be searched for is warned of', async () => {
  // DM 100 sweeps 164 samples, and DM 200 328. Boxcars go up to 40, 160 and 200 samples, on sums of 1, 4 and 8.
  const warningsOf = async (spectra) =>
    (await search(saved(await simulatedBytes({ spectra })), { dm: '0,100,200', formats: ['singlepulse'] }))
      .warnings;
  expect(await warningsOf(1024)).toEqual([]);
  expect(await warningsOf(1023)).toEqual([expect.stringMatching(/pulses wider than 0.08 s$/)]);
  expect(await warningsOf(328 + 128)).toEqual([expect.stringMatching(/pulses wider than 0.02 s$/)]);
  expect((await warningsOf(328 + 127))[0]).toMatch(
    /too short to search 1 of the 3 trial\(s\), from DM 200.00/,
  );
});

test('a trial that a stream is too short for gets no .singlepulse', async () => {
  const stream = Readable.from([await simulatedBytes({ spectra: 1024 })]);
  const { folder } = await search(stream, { dm: '100,900', formats: ['singlepulse'], name: 'obs' });
  expect(readdirSync(folder).sort()).toEqual([
    'obs.dedisp.json',
    'obs_DM100.00.inf',
    'obs_DM100.00.singlepulse',
  ]);
});

test('a live burst is printed once the stated latency has passed, while the stream is still open', async () => {
  const spectra = 60000;
  const bytes = await simulatedBytes({ spectra, bursts: [burst(300, 4.1, 0.003, 30)] });
  const bytesUpTo = (seconds) =>
    bytes.length - SMALL.channels * (spectra - Math.ceil(seconds / SMALL.tsampSeconds));
  const args = ['search', '-', '--dm', '0:1000', '--backend', 'cpu', '--no-report', '-o', scratchFolder()];
  const { child, output, ended } = startDedisp(args);
  const until = async (name, pattern) => {
    while (!pattern.test(output[name])) await once(child[name], 'data');
    return pattern.exec(output[name]);
  };
  child.stdin.write(bytes.subarray(0, bytesUpTo(4.1)));
  const latencySeconds = Number((await until('stderr', /final once ([\d.]+) s/))[1]);
  expect(latencySeconds).toBeLessThan(20);
  child.stdin.write(bytes.subarray(bytesUpTo(4.1), bytesUpTo(4.1 + latencySeconds)));
  await until('stdout', / 4\.(09|10)\d\d .*astrophysical/);
  child.stdin.end();
  expect((await ended).status).toBe(0);
});

test.each([
  [['--threshold', '2'], /--threshold is an S\/N and must be at least 3, but is 2/],
  [['--max-width', '0'], /--max-width.*above 0/],
  [['--max-width', '100'], /--max-width is in seconds.*but is 100/],
])('%j is refused', (flags, message) => {
  const { status, stderr } = dedisp(['search', 'none.fil', '--dm', '10', ...flags]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});

describe('reference data', () => {
  test('askap_frb.fil has its burst, and nothing else above S/N 8', async (context) => {
    const { candidates } = await search(referenceFile(context, 'askap_frb.fil'));
    const strong = candidates.filter(({ snr }) => snr > 8);
    expect(strong).toMatchObject([{ verdict: 'astrophysical' }]);
    expect(Math.abs(strong[0].dm - 475)).toBeLessThanOrEqual(5);
    expect(Math.abs(strong[0].timeSeconds - 2.028)).toBeLessThanOrEqual(0.005);
    expect(strong[0].snr).toBeGreaterThanOrEqual(14.5);
  });

  test.for(['parkes_1bit.fil', 'parkes_2bit.fil', 'parkes_4bit.fil', 'parkes_8bit_1.fil'])(
    "%s has no burst but at the Crab's DM",
    async (name, context) => {
      const { candidates } = await search(referenceFile(context, name), { dm: '0:200' });
      const bursts = candidates.filter(({ verdict }) => verdict === 'astrophysical');
      expect(bursts.filter(({ dm }) => Math.abs(dm - 56.77) > 1)).toEqual([]);
    },
  );

  test('the spikes of sim_rfi.fil are labelled, and a burst put among them is found', async (context) => {
    const bytes = readFileSync(referenceFile(context, 'sim_rfi.fil'));
    const samples = bytes.subarray(bytes.length - 144000 * 32);
    for (let channel = 0; channel < 32; channel++) {
      const delay = Math.round(((200 / 0.000241) * ((1500 - 8 * channel) ** -2 - 1500 ** -2)) / 0.000256);
      for (let at = 0; at < 16; at++) samples[(90200 + delay + at) * 32 + channel] += 6;
    }
    const { candidates } = await search(saved(bytes), { dm: '0:300', threshold: 9 });
    // The plain sum of the channels is over 5σ at samples 30011, 90500 and 120777.
    expect(candidates.map(({ sample, verdict }) => [Math.floor(sample / 100), verdict])).toEqual([
      [300, 'rfi-low-dm'],
      [902, 'astrophysical'],
      [905, 'rfi-low-dm'],
      [1207, 'rfi-low-dm'],
    ]);
  });
});
