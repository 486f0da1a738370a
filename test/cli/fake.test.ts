import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { simulatedFile } from '../../src/simulate/source.js';
import { dedisp, fixture, scratchFolder, startDedisp } from '../support/cli.js';
import { contents } from '../support/folders.js';

test('burst.fil is what the command in its README makes', () => {
  const [, command] = readFileSync(fixture('README.md'), 'utf8').match(/^dedisp (fake [^`]+)/m);
  const cwd = scratchFolder();
  const { status, stdout } = dedisp(command.replaceAll('\\', '').trim().split(/\s+/), { cwd });
  expect([status, stdout]).toEqual([0, '']);
  expect(readdirSync(join(cwd, 'fixtures'))).toEqual(['burst.fil']);
  expect(readFileSync(join(cwd, 'fixtures/burst.fil')).equals(readFileSync(fixture('burst.fil')))).toBe(true);
});

test("the peers' inputs are what the commands in their README make", () => {
  const readme = readFileSync(fixture('peers/README.md'), 'utf8').replaceAll('\\\n', '');
  const cwd = scratchFolder();
  for (const [, command] of readme.matchAll(/^dedisp (fake .+)/gm)) dedisp(command.split(/\s+/), { cwd });
  expect(contents(cwd)).toEqual(contents(fixture('peers'), /\.(fil|fits)$/));
});

test('every option reaches the simulation, which - sends to standard output', async () => {
  const args = `fake -o - --duration 0.5 --nbits 16 --nchans 10 --fch1 400 --foff 2 --tsamp 0.001 --tstart 59000.5
    --source-name Vela --seed 9 --burst dm=5,time=0.1 --burst dm=7,time=0.2,width=0.004,snr=9,shape=boxcar
    --spike time=0.3,snr=40 --pulsar dm=3,period=0.05,snr=4 --hum channel=1 --hum channel=2,frequency=60,amplitude=1
    --noisy-channel channel=3 --noisy-channel channel=4,factor=0,start=0.1,duration=0.2
    --burst dm=6,time=0.4,low=404,high=410,index=-2,scattering=0.003 --loss start=0.45,duration=0.01,high=402,value=7
    --rfi kind=radar,start=0.1,duration=0.3,low=410,amplitude=5,period=0.05,width=0.002 --rfi kind=tone,direction=up
    --rfi kind=comb,spacing=3 --random-rfi blip,dip --bandpass 0.5 --telescope gbt --ra 06:30:00 --dec -10:15:00`;
  const expected = simulatedFile({
    spectra: 500,
    bits: 16,
    channels: 10,
    fch1Mhz: 400,
    foffMhz: 2,
    tsampSeconds: 0.001,
    startMjd: 59000.5,
    sourceName: 'Vela',
    seed: 9,
    bursts: [
      { dm: 5, timeSeconds: 0.1, widthSeconds: 0.001, snr: 20 },
      { dm: 7, timeSeconds: 0.2, widthSeconds: 0.004, snr: 9, shape: 'boxcar' },
      {
        dm: 6,
        timeSeconds: 0.4,
        widthSeconds: 0.001,
        snr: 20,
        lowMhz: 404,
        highMhz: 410,
        spectralIndex: -2,
        scatteringSeconds: 0.003,
      },
      { dm: 0, timeSeconds: 0.3, widthSeconds: 0.001, snr: 40 },
    ],
    pulsars: [{ dm: 3, periodSeconds: 0.05, widthSeconds: 0.001, snr: 4 }],
    hums: [
      { channel: 1, frequencyHz: 50, amplitudeSigmas: 2 },
      { channel: 2, frequencyHz: 60, amplitudeSigmas: 1 },
    ],
    rfi: [
      {
        kind: 'radar',
        startSeconds: 0.1,
        durationSeconds: 0.3,
        lowMhz: 410,
        amplitudeSigmas: 5,
        periodSeconds: 0.05,
        widthSeconds: 0.002,
      },
      { kind: 'tone', amplitudeSigmas: 2, rises: true },
      { kind: 'comb', amplitudeSigmas: 2, spacingChannels: 3 },
    ],
    losses: [{ startSeconds: 0.45, durationSeconds: 0.01, highMhz: 402, value: 7 }],
    randomRfi: ['blip', 'dip'],
    bandpassRatio: 0.5,
    pointing: { telescope: 'GBT', raHours: 6.5, decDegrees: -10.25 },
    noisyChannels: [
      { channel: 3, factor: 4 },
      { channel: 4, factor: 0, startSeconds: 0.1, durationSeconds: 0.2 },
    ],
  });
  const pieces = [];
  for await (const piece of expected) pieces.push(piece);
  const { stdout } = dedisp(args.split(/\s+/), { encoding: 'buffer' });
  expect(stdout.length).toBe(expected.bytes);
  expect(stdout.equals(Buffer.concat(pieces))).toBe(true);
});

test.each([
  ['--burst dm=300', 'Expected time=… as well'],
  ['--burst dm=300,time=1,5', 'found "5"'],
  ['--pulsar dm=3,period=1,sn=4', 'found "sn=4"'],
  ['--rfi kind=flash,period=1', 'A flash has no period'],
  ['--random-rfi blip,sparks', 'found "sparks"'],
  ['--nbits 3', 'nbits is 3'],
  ['-o folder/', '-o must name a file'],
])('%s is wrong usage, and writes nothing', (args, message) => {
  const cwd = scratchFolder();
  const { status, stderr } = dedisp(['fake', '-o', 'a.fil', ...args.split(' ')], { cwd });
  expect([status, stderr.trimEnd().split('\n'), readdirSync(cwd)]).toEqual([
    2,
    [expect.stringContaining(message)],
    [],
  ]);
});

test('a file is replaced only with --force', () => {
  const path = join(scratchFolder(), 'a.fil');
  writeFileSync(path, 'precious');
  const args = ['fake', '-o', path, '--duration', '0.01'];
  expect(dedisp(args)).toMatchObject({ status: 1, stderr: expect.stringContaining('--force') });
  expect(readFileSync(path, 'utf8')).toBe('precious');
  expect(dedisp([...args, '--force']).status).toBe(0);
  expect(readFileSync(path, 'latin1')).toContain('HEADER_END');
});

test('a file too large for the disk is refused at once', () => {
  const { status, stderr } = dedisp(['fake', '-o', 'a.fil', '--duration', '1e11'], { cwd: scratchFolder() });
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/need 400 PB .* a lower --duration, --nchans or --nbits\n$/),
  ]);
});

test('SIGINT leaves nothing', async () => {
  const cwd = scratchFolder();
  const { child, ended } = startDedisp(['fake', '-o', 'a.fil', '--nbits', '1', '--duration', '200'], { cwd });
  await vi.waitUntil(() => readdirSync(cwd).length > 0, { timeout: 30_000, interval: 10 });
  child.kill('SIGINT');
  expect((await ended).status).toBe(130);
  expect(readdirSync(cwd)).toEqual([]);
});

test('a closed pipe ends it quietly', async () => {
  const { child, ended } = startDedisp(['fake', '-o', '-', '--duration', '1e6']);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});
