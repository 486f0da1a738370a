import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { open, run } from '../../src/index.js';
import { parseUdpUrl } from '../../src/input/voltage/udp-address.js';
import { silentLog } from '../../src/log.js';
import { emit } from '../../src/simulate/emit.js';
import { dedisp, scratchFolder, startDedisp } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { longTest } from '../support/long.js';
import { saved, simulatedFrames, spectraOf } from './support.js';

const RECEIVER = { centreMhz: 200, bandwidthMhz: 1 };
const BAND = { ...RECEIVER, channels: 64, tsampSeconds: 256e-6 };
const PLAIN = { rate: 1, loss: 0, reorder: 0, seed: 1, vtp: false };

async function listeningSocket() {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 2 ** 22 });
  await new Promise((resolve) => socket.bind(0, '127.0.0.1', resolve));
  return { socket, url: `udp://127.0.0.1:${socket.address().port}` };
}

async function freeUrl() {
  const { socket, url } = await listeningSocket();
  await once(socket.close(), 'close');
  return url;
}

/** Runs `send` once `receive` listens, and then stops that as Ctrl-C would. */
async function overLoopback(receive, send) {
  const [url, recorded, stopper] = [await freeUrl(), recordingLog(), new AbortController()];
  const log = {
    ...recorded.log,
    info(line) {
      recorded.log.info(line);
      if (line.includes('listening')) sending = send(url).finally(() => stopper.abort());
    },
  };
  let sending = Promise.resolve();
  const result = await receive(url, { log, stop: stopper.signal });
  return { result, sent: await sending, ...recorded };
}

async function sendAll(url, datagrams) {
  const socket = createSocket('udp4');
  for (const [at, datagram] of datagrams.entries()) {
    if (typeof datagram === 'number') await sleep(datagram);
    else await new Promise((resolve) => socket.send(datagram, parseUdpUrl(url).port, '127.0.0.1', resolve));
    if (at % 16 === 0) await sleep(2);
  }
  socket.close();
}

describe('over loopback', () => {
  const receiveSpectra = (url, { log, stop }) => spectraOf(url, { ...BAND, stop }, { log });

  it('the spectra are those of the file, through foreign datagrams, repeats and a pause', async () => {
    const frames = await simulatedFrames({ ...RECEIVER, seconds: 0.3 });
    const wild = Buffer.concat([Buffer.of(1, 2, 3), frames[0].subarray(3)]);
    const junk = [Buffer.from('hello'), Buffer.alloc(frames[0].length, 7), frames[3].subarray(1)];
    const datagrams = [
      ...junk,
      wild,
      ...frames.slice(0, 200),
      700,
      ...junk,
      wild,
      frames[199],
      ...frames.slice(200),
    ];
    const { result, warnings } = await overLoopback(receiveSpectra, (url) => sendAll(url, datagrams));
    const file = await spectraOf(saved(scratchFolder(), 'a.vdif', frames), BAND);
    expect([result.startMjd, result.flagged, result.rows]).toEqual([file.startMjd, [], file.rows]);
    expect(warnings).toEqual([
      expect.stringContaining('frames not used: 1 repeated, 2 with wild time stamps, 6 foreign'),
    ]);
  });

  it('the candidates are those of the file, and keep 95 % of their S/N with 1 % lost', async () => {
    const folder = scratchFolder();
    const bursts = [0.4, 0.9, 1.4].map((timeSeconds, at) => ({
      timeSeconds,
      dm: 10 + 15 * at,
      widthSeconds: 0.001 * 2 ** at,
      snr: 40,
    }));
    const path = saved(folder, 'a.vdif', await simulatedFrames({ ...RECEIVER, seconds: 2, bursts }));
    const search = async (input, control) =>
      (
        await run(input, {
          ...BAND,
          ...control,
          dm: '0:60',
          minBand: 1,
          formats: ['cand'],
          rfi: 'auto',
          threads: 1,
          folder,
          force: true,
        })
      ).candidates;
    const expected = await search(path);
    expect(expected.map(({ timeSeconds }) => timeSeconds)).toEqual(
      bursts.map(({ timeSeconds }) => expect.closeTo(timeSeconds, 2)),
    );

    const whole = await overLoopback(search, (url) =>
      emit(path, url, { ...PLAIN, rate: 2, vtp: true }, silentLog),
    );
    expect(whole.result).toEqual(expected);
    expect(whole.infos).toContainEqual(expect.stringMatching(/5000 frames received, none lost/));

    const lossy = await overLoopback(search, (url) =>
      emit(path, url, { ...PLAIN, rate: 2, loss: 0.01, reorder: 0.05 }, silentLog),
    );
    expect(lossy.warnings).toContainEqual(expect.stringContaining(`${lossy.sent.lost} of 5000 frames`));
    expect(lossy.result.length).toBe(3);
    for (const [at, { snr, timeSeconds }] of lossy.result.entries()) {
      expect(snr / expected[at].snr).toBeGreaterThan(0.95);
      expect(timeSeconds).toBeCloseTo(expected[at].timeSeconds, 3);
    }
  });

  it('says so if nothing arrives, or if the port is taken', async () => {
    const receiving = overLoopback(
      (url, control) => open(url, { ...BAND, ...control }),
      (url) => sendAll(url, [Buffer.from('hello')]),
    );
    await expect(receiving).rejects.toThrow(/no VDIF frame arrived, but 1 other/);
    const { socket, url } = await listeningSocket();
    onTestFinished(() => socket.close());
    await expect(open(url, BAND)).rejects.toThrow(/another program is listening/);
  });

  longTest('the commands simulate, send and search, and SIGINT keeps the results', async () => {
    const [cwd, url] = [scratchFolder(), await freeUrl()];
    const band = ['--fcentre', '200', '--bandwidth', '-1'];
    expect(
      dedisp(['fake', '-o', 'a.vdif', ...band, '--duration', '2', '--burst', 'dm=30,time=1'], { cwd }).status,
    ).toBe(0);
    const search = startDedisp(
      ['search', url, ...band, '--nchans', '128', '--dm', '0:60', '--name', 'live'],
      { cwd },
    );
    await once(search.child.stderr, 'data');
    expect((await startDedisp(['emit', 'a.vdif', url], { cwd }).ended).stderr).toMatch(
      /sent 5000 frames, 2 s of data/,
    );
    search.child.kill('SIGINT');
    const { status, stderr } = await search.ended;
    expect([status, stderr]).toEqual([130, expect.stringMatching(/Mbit\/s.*0 % lost, headroom/)]);
    const [, first, ...rest] = readFileSync(join(cwd, 'live.csv'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    expect([first[0], Number(first[2]), rest]).toEqual([url, expect.closeTo(1, 2), []]);
  });
});

describe('emit', () => {
  it('loses and reorders the same frames for a seed', async () => {
    const frames = await simulatedFrames({ ...RECEIVER, seconds: 0.1 });
    const path = saved(scratchFolder(), 'a.vdif', frames);
    const orderFor = async (seed) => {
      const { socket, url } = await listeningSocket();
      const order = [];
      socket.on('message', (datagram) => {
        order.push(Number(datagram.readBigUInt64LE()));
        expect(datagram.subarray(8)).toEqual(frames[order.at(-1)]);
      });
      const { sent } = await emit(
        path,
        url,
        { ...PLAIN, loss: 0.2, reorder: 0.2, seed, vtp: true },
        silentLog,
      );
      while (order.length < sent) await sleep(5);
      socket.close();
      return order;
    };
    const order = await orderFor(1);
    // 200 ± 6.3 of 250 are expected.
    expect(Math.abs(new Set(order).size - 200)).toBeLessThan(20);
    expect(order).not.toEqual(order.toSorted((a, b) => a - b));
    expect(await orderFor(1)).toEqual(order);
    expect(await orderFor(2)).not.toEqual(order);
  });
});

it.each([
  'udp://:4000',
  'udp://127.0.0.1',
  'udp://127.0.0.1:0',
  'udp://127.0.0.1:65536',
  'udp://127.0.0.256:1',
  'udp://127.0.0.1:1/x',
])('%s is no address', (url) => expect(() => parseUdpUrl(url)).toThrow(/give an address and a port/));
