import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { FrameBuffer } from '../../src/input/voltage/frame-buffer.js';
import { parseFrameHeader } from '../../src/input/voltage/vdif-frame.js';
import { scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { frameOf, framesOf, randomOf, START_MJD, saved, spectraOf, sumOf } from './support.js';

const rangeOf = (first, end) => Array.from({ length: end - first }, (_, at) => first + at);

describe('the frame buffer', () => {
  /** One thread, 100 frames a second, 8 samples each, whose codes are the frame's index. */
  const frameAt = (index, more) =>
    frameOf({
      codes: Array(8).fill(index % 256),
      second: Math.floor(index / 100),
      number: index % 100,
      ...more,
    });
  const format = parseFrameHeader(frameAt(0));

  /** Reads each frame as soon as it is final, unless `isStalled` at that point of the input. */
  function play(frames, isStalled = () => false) {
    const buffer = new FrameBuffer(
      { format, threadIds: [0], framesPerSecond: 100, origin: format },
      'stream',
      8,
      1200,
    );
    const read = [];
    const drain = () => {
      for (const target = new Uint8Array(8); ; ) {
        const range = { first: 8 * read.length, end: 8 * read.length + 8 };
        if (!buffer.isReady(range) || read.length >= buffer.head) return;
        read.push(buffer.copy(range, [target]).missing[0].length > 0 ? null : target[0]);
      }
    };
    for (const [at, frame] of frames.entries()) {
      buffer.add(typeof frame === 'number' ? frameAt(frame) : frame);
      if (!isStalled(at)) drain();
    }
    buffer.end();
    drain();
    return {
      read,
      counts: Object.fromEntries(Object.entries(buffer.counts).filter(([, count]) => count > 0)),
      restarts: buffer.restarts,
    };
  }
  const placed = (end, isLost = () => false) =>
    rangeOf(0, end).map((index) => (isLost(index) ? null : index % 256));

  it('places frames by their stamps, and counts those that it cannot use', () => {
    const frames = [1, 0, 2, 2, 4, frameAt(5, { isInvalid: true }), ...rangeOf(7, 40), 6, ...rangeOf(40, 50)];
    frames.splice(
      9,
      0,
      frameAt(9, { second: 2 ** 29 }),
      frameAt(9, { number: 100 }),
      frameAt(9, { thread: 3 }),
      frameAt(9, { bits: 4, codes: Array(16).fill(1) }),
      new Uint8Array(40),
      frameAt(109),
    );
    const { read, counts } = play(frames);
    expect(read).toEqual(placed(50, (index) => [3, 5, 6].includes(index)));
    expect(counts).toEqual({ used: 47, missing: 3, repeated: 1, invalid: 1, late: 1, wild: 3, foreign: 3 });
  });

  it('is not led astray by a run of wild stamps, nor by one frame that repeats', () => {
    const { read, counts } = play([
      ...rangeOf(0, 30),
      ...rangeOf(500, 520),
      ...rangeOf(30, 40),
      ...Array(200).fill(90_000),
      ...rangeOf(40, 60),
    ]);
    expect(read).toEqual(placed(60));
    expect(counts).toEqual({ used: 60, wild: 220 });
  });

  it('keeps the time across a pause, and every frame after it', () => {
    const { read, restarts } = play([
      ...rangeOf(0, 30),
      ...rangeOf(2000, 2012),
      77_777,
      ...rangeOf(2012, 2100),
      ...rangeOf(2200, 2210),
    ]);
    expect(read).toEqual(
      placed(2210, (index) => (index >= 30 && index < 2000) || (index >= 2100 && index < 2200)),
    );
    expect(restarts).toEqual([]);
  });

  it.each([0, 1e7])('goes on two seconds later when the sender restarts at frame %i', (first) => {
    const { read, restarts } = play([...rangeOf(0, 60), ...rangeOf(first, first + 50)]);
    expect(read).toEqual([
      ...placed(60),
      ...Array(200).fill(null),
      ...rangeOf(first, first + 50).map((index) => index % 256),
    ]);
    expect(restarts).toEqual([{ frame: 260, aheadFrames: first - 260 }]);
  });

  it('drops one whole stretch while the reader is stalled, and keeps the time', () => {
    const { read, counts } = play(rangeOf(0, 1000), (at) => at >= 100 && at < 600);
    const [first, end] = [read.indexOf(null), read.lastIndexOf(null) + 1];
    expect(read).toEqual(placed(1000, (index) => index >= first && index < end));
    expect(first).toBeGreaterThan(200);
    expect(end).toBeLessThanOrEqual(625);
    expect(counts).toEqual({ used: 1000 - (end - first), missing: end - first, dropped: end - first });
  });
});

describe('lost voltages', () => {
  // 1 MHz in frames of 1 ms. The second polarisation has four times the power, and both fall steeply across the band.
  const random = randomOf(5);
  const codes = [12, 24].map((scale) => {
    const white = Array.from({ length: 400_001 }, () => scale * (random() + random() + random() - 1.5));
    return white.slice(1).map((value, at) => Math.round(127.5 + value + 0.8 * white[at]));
  });
  const frames = framesOf(codes, 2000, 1000);
  const band = { centreMhz: 400, bandwidthMhz: 1, channels: 10, tsampSeconds: 1e-4 };
  const invalid = (frame) =>
    Buffer.concat([frame.subarray(0, 3), Buffer.of(frame[3] | 0x80), frame.subarray(4)]);
  const meanOf = (rows, channel) =>
    sumOf(rows.map((row) => (channel === undefined ? sumOf(row) : row[channel]))) / rows.length;

  it.each([{}, { taps: 4 }, { coherentDm: 150 }])('leave no dip and no shift with %o', async (own) => {
    const folder = scratchFolder();
    const options = { ...band, ...own };
    const whole = await spectraOf(saved(folder, 'whole.vdif', frames), options);
    // Both threads are invalid for the first 60 ms, and lost from 100 to 120 ms; the second alone from 140 to 160 ms.
    const isLost = (at) => (at >= 200 && at < 240) || (at >= 280 && at < 320 && at % 2 === 1);
    const damaged = frames
      .map((frame, at) => (at < 120 ? invalid(frame) : frame))
      .filter((_, at) => !isLost(at));
    const { warnings, log } = recordingLog();
    const { rows, flagged, startMjd } = await spectraOf(saved(folder, 'lossy.vdif', damaged), options, {
      log,
    });

    expect([startMjd, rows.length]).toEqual([START_MJD, 2000]);
    expect(rows.slice(1750, 1900)).toEqual(whole.rows.slice(1750, 1900));
    expect(flagged).toEqual([...rangeOf(0, 600), ...rangeOf(1000, 1200)]);
    expect(warnings).toEqual([
      expect.stringMatching(/180 of 400 frames \(45 %\) are lost.*120 marked invalid/),
    ]);
    for (const [first, end] of [
      [0, 600],
      [1000, 1200],
      [1400, 1600],
    ]) {
      for (const channel of [0, 4, 8])
        expect(meanOf(rows.slice(first, end), channel) / meanOf(whole.rows, channel)).toBeCloseTo(1, 1);
    }
    // The sum of the channels has a noise of about 9 % in a spectrum, and 3 % in ten.
    const level = meanOf(whole.rows);
    for (let first = 0; first < 2000; first += 10)
      expect(Math.abs(meanOf(rows.slice(first, first + 10)) / level - 1)).toBeLessThan(0.15);
  });

  it("keep a restarted stream's clock", async () => {
    const short = framesOf([codes[0].slice(0, 3200)], 32, 100);
    const later = short.map((frame) => Buffer.concat([Buffer.of(100), frame.subarray(1)]));
    const { metadata, rows, flagged } = await spectraOf(Readable.from([...short, ...short, ...later]), {
      centreMhz: 400,
      bandwidthMhz: 0.0016,
      channels: 16,
    });
    expect(flagged).toEqual([...rangeOf(100, 300), ...rangeOf(400, 600)]);
    expect(rows.slice(600)).toEqual(rows.slice(0, 100));
    expect(metadata.clockJumps).toEqual([
      { seconds: 3, mjd: START_MJD },
      { seconds: 6, mjd: START_MJD + 100 / 86400 },
    ]);
  });
});
