import { describe, expect, test } from 'vitest';
import { cutoutAt, cutoutBytes } from '../../src/search/measure/cutout.js';
import { MOST_BINS, PulseMeter } from '../../src/search/measure/pulse.js';
import { WATERFALL_SCRATCH_BYTES, waterfallScratch } from '../../src/search/measure/waterfall.js';
import { SharedMemory } from '../../src/workers/memory.js';
import { runs } from '../support/long.js';
import { seededRandom } from '../support/series.js';
import { gaussianSeries } from './support.js';

const CHANNELS = 128;
const SPECTRA = 4000;
const frequenciesMhz = Float64Array.from({ length: CHANNELS }, (_, channel) => 1500 - 2 * channel);
const setup = {
  frequenciesMhz,
  tsampSeconds: 0.0005,
  dmConstant: 1 / 0.000241,
  threshold: 7,
  mostShift: 600,
};
const meter = new PulseMeter({ ...setup, highestDm: 600 });
const memory = new SharedMemory();
const cutoutAddress = memory.allocate(cutoutBytes(CHANNELS, MOST_BINS));
const scratch = waterfallScratch(memory.wasm, memory.allocate(WATERFALL_SCRATCH_BYTES));
const NOISE = gaussianSeries(CHANNELS * SPECTRA + 100_000, 1);

/** In samples. */
const delay = (dm, channel) => ((dm / 0.000241) * (frequenciesMhz[channel] ** -2 - 1500 ** -2)) / 0.0005;

/** [spectrum][channel] unit noise, another stretch of it for each seed. */
const noise = (seed = 0) => NOISE.slice(997 * seed, 997 * seed + CHANNELS * SPECTRA);

/** A Gaussian of standard deviation `sigma` to which its matched filter gives `snr`. A boxcar gets 94.3 % of that. */
function addGaussian(samples, { dm, centre = 1500, sigma, snr, from = 0, to = CHANNELS }, delayOf = delay) {
  const height = snr / Math.sqrt((to - from) * sigma * Math.sqrt(Math.PI));
  for (let channel = from; channel < to; channel++) {
    const middle = centre + delayOf(dm, channel);
    for (let t = Math.max(0, Math.floor(middle - 5 * sigma)); t < middle + 5 * sigma; t++)
      samples[t * CHANNELS + channel] += height * Math.exp(-0.5 * ((t + 0.5 - middle) / sigma) ** 2);
  }
  return samples;
}

/** The same along the chord of the sweep, which is straight in frequency. */
function addChirp(samples, { from, to, ...pulse }) {
  const [top, bottom] = [from, to - 1].map((channel) => delay(pulse.dm, channel));
  const chord = (_, channel) => top + ((bottom - top) * (channel - from)) / (to - 1 - from);
  return addGaussian(samples, { ...pulse, from, to }, chord);
}

/** Measures from a guess, which is centred on sample `centre` in the middle of its channels. */
function measure(samples, { dm, trueDm = dm, centre = 1500, width, from = 0, to = CHANNELS }, flags = []) {
  const start = Math.round(centre + delay(trueDm - dm, (from + to) >> 1) - width / 2);
  const pulse = { dm, start, width, highMhz: frequenciesMhz[from], lowMhz: frequenciesMhz[to - 1] };
  const shape = meter.shapeFor(pulse);
  const applied = meter.flagsToApply(pulse, flags);
  const cutout = cutoutAt(memory.wasm, cutoutAddress, shape);
  const [sums, counts] = [cutout.sums.fill(0), cutout.counts.fill(0)];
  for (let channel = 0; channel < CHANNELS; channel++) {
    const own = applied.filter((flag) => channel >= flag.firstChannel && channel < flag.endChannel);
    for (let at = 0; at < shape.bins * shape.binSpectra; at++) {
      const t = shape.first + shape.firstBins[channel] * shape.binSpectra + at;
      if (t < 0 || t >= SPECTRA || own.some((flag) => t >= flag.first && t < flag.end)) continue;
      const cell = channel * shape.bins + Math.floor(at / shape.binSpectra);
      // A steep bandpass, which must not matter.
      sums[cell] += (1 + channel) * (20 + samples[t * CHANNELS + channel]);
      counts[cell]++;
    }
  }
  return meter.measure(pulse, start + width / 2, cutout, applied, scratch);
}

const mean = (values) => values.reduce((total, value) => total + value) / values.length;
const flag = (kind, first, end, firstChannel, endChannel) => ({ kind, first, end, firstChannel, endChannel });

describe('refinement', () => {
  test.each([
    { sigma: 1, snr: 12 },
    { sigma: 3, snr: 100 },
    { sigma: 10, snr: 15 },
  ])('a pulse of %o gets its DM within the stated error, its time, width and S/N', ({ sigma, snr }) => {
    const found = Array.from({ length: runs(25, 100) }, (_, seed) => {
      const guess = { dm: 300 + 1.5 * sigma, trueDm: 300, width: Math.round(4 * sigma) };
      return measure(addGaussian(noise(seed), { dm: 300, sigma, snr }), guess);
    });
    const deviations = found.map(({ dm, dmError }) => (dm - 300) / dmError);
    expect(Math.abs(mean(deviations))).toBeLessThan(0.6);
    expect(Math.sqrt(mean(deviations.map((value) => value ** 2)))).toBeGreaterThan(0.65);
    expect(Math.sqrt(mean(deviations.map((value) => value ** 2)))).toBeLessThan(1.5);
    expect(mean(found.map((one) => one.snr)) / (0.943 * snr)).toBeCloseTo(1, 1);
    // A bin is a sixth of the guess, and so a quarter of the true width.
    expect(Math.abs(mean(found.map(({ width }) => width)) / (2.8 * sigma) - 1)).toBeLessThan(0.25);
    expect(Math.abs(mean(found.map(({ start, width }) => start + width / 2)) - 1500)).toBeLessThan(
      0.25 * sigma,
    );
    expect(found.filter(({ lowMhz, highMhz }) => highMhz - lowMhz < 254).length).toBeLessThan(
      0.15 * found.length,
    );
    expect(new Set(found.map(({ reason }) => reason))).toEqual(new Set(['dispersed']));
  });

  test('a burst in an eighth of the band gets its own channels, and their S/N', () => {
    const samples = addGaussian(noise(), { dm: 400, sigma: 2, snr: 25, from: 80, to: 96 });
    const found = measure(samples, { dm: 392, trueDm: 400, width: 8, from: 64, to: 112 });
    expect(found).toMatchObject({ highMhz: 1340, lowMhz: 1310, verdict: 'astrophysical' });
    expect(Math.abs(found.snr - 0.943 * 25)).toBeLessThan(3);
    expect(Math.abs(found.dm - 400)).toBeLessThan(3 * found.dmError);
  });

  test('flagged samples count for nothing, whatever they hold', () => {
    const samples = addGaussian(noise(), { dm: 300, sigma: 3, snr: 40 });
    for (let t = 1400; t < 1700; t++) samples.fill(-20, t * CHANNELS, t * CHANNELS + 32);
    const found = measure(samples, { dm: 300, width: 8 }, [flag('lost', 1400, 1700, 0, 32)]);
    expect(Math.abs(found.snr - 0.943 * 40 * Math.sqrt(0.75))).toBeLessThan(3);
    expect(found.verdict).toBe('astrophysical');
  });

  test('a burst whose sweep began before the data is measured in the channels that hold it', () => {
    const centre = -(delay(500, 63) + delay(500, 64)) / 2;
    const found = measure(addGaussian(noise(), { dm: 500, centre, sigma: 2, snr: 30 }), {
      dm: 500,
      centre,
      width: 6,
    });
    expect(Math.abs(found.snr - 0.943 * 30 * Math.SQRT1_2)).toBeLessThan(3);
    expect(Math.abs(found.start + found.width / 2 - centre)).toBeLessThan(3);
  });

  test('a step in the level of all channels, in the middle of the sweep, hides no burst', () => {
    const samples = addGaussian(noise(), { dm: 300, sigma: 2, snr: 14 });
    for (let at = 1750 * CHANNELS; at < samples.length; at++) samples[at] += 2;
    const found = measure(samples, { dm: 300, width: 6 });
    expect(Math.abs(found.snr - 0.943 * 14)).toBeLessThan(3);
    expect(found.verdict).toBe('astrophysical');
  });

  test('nor does a step in half of the channels', () => {
    const samples = addGaussian(noise(), { dm: 100, sigma: 4, snr: 14 });
    for (let t = 1520; t < SPECTRA; t++)
      for (let channel = 32; channel < 96; channel++) samples[t * CHANNELS + channel] += 1;
    const found = measure(samples, { dm: 100, width: 11 });
    expect(Math.abs(found.snr - 0.943 * 14)).toBeLessThan(4);
    expect(found.verdict).toBe('astrophysical');
  });

  test('nor does a switched noise diode that is stronger in some channels', () => {
    const samples = addGaussian(noise(), { dm: 400, sigma: 9, snr: 14 });
    for (let t = 0; t < SPECTRA; t++)
      for (let channel = 0; channel < CHANNELS && t % 240 < 120; channel++)
        samples[t * CHANNELS + channel] += 1.5 + 0.5 * Math.sin(channel / 14);
    const found = measure(samples, { dm: 400, width: 25 });
    expect(Math.abs(found.snr - 0.943 * 14)).toBeLessThan(3);
    expect(found.verdict).toBe('astrophysical');
  });

  test('drift that all channels share adds no noise', () => {
    const snrs = Array.from({ length: 8 }, (_, seed) => {
      const samples = addGaussian(noise(seed), { dm: 600, sigma: 8, snr: 15 });
      const steps = gaussianSeries(SPECTRA, seed + 10);
      for (let t = 0, drift = 0; t < SPECTRA; t++) {
        drift = 0.998 * drift + 0.02 * steps[t];
        for (let channel = 0; channel < CHANNELS; channel++) samples[t * CHANNELS + channel] += drift;
      }
      return measure(samples, { dm: 600, width: 22 }).snr;
    });
    for (const snr of snrs) expect(Math.abs(snr - 0.943 * 15)).toBeLessThan(3.5);
  });
});

describe('verdicts', () => {
  const verdictOf = (...args) => {
    const { verdict, reason } = measure(...args);
    return `${verdict} ${reason}`;
  };

  test('a spark is undispersed, at whatever DM and in whatever band it was detected', () => {
    for (let seed = 0; seed < runs(8); seed++) {
      const samples = addGaussian(noise(seed), { dm: 0, sigma: 3, snr: 9 + 5 * (seed % 8) });
      expect(verdictOf(samples, { dm: 6, trueDm: 0, width: 12 })).toBe('rfi-low-dm undispersed');
    }
    const bright = addGaussian(noise(), { dm: 0, sigma: 3, snr: 60 });
    expect(verdictOf(bright, { dm: 100, trueDm: 0, width: 40, from: 32, to: 64 })).toBe(
      'rfi-low-dm undispersed',
    );
  });

  test('a flash in a few per cent of the band does not beat DM 0 in its own channels', () => {
    const samples = addGaussian(noise(), { dm: 0, sigma: 10, snr: 40, from: 60, to: 68 });
    expect(verdictOf(samples, { dm: 150, trueDm: 0, width: 30 })).toBe('rfi-narrowband undispersed');
  });

  test('two blips that a sweep joins are no burst', () => {
    const samples = noise();
    for (const from of [10, 110]) addGaussian(samples, { dm: 300, sigma: 1, snr: 60, from, to: from + 1 });
    expect(verdictOf(samples, { dm: 300, width: 3 })).toBe('rfi-narrowband few-channels');
  });

  test('a burst stays one though it crosses a brighter spark or blip', () => {
    const burst = () => addGaussian(noise(), { dm: 300, sigma: 2, snr: 15 });
    const centre = 1500 + delay(300, 40);
    for (const rfi of [{ snr: 30 }, { snr: 50, from: 40, to: 41 }]) {
      const found = measure(addGaussian(burst(), { dm: 0, centre, sigma: 2, ...rfi }), { dm: 300, width: 6 });
      expect(found.verdict).toBe('astrophysical');
      expect(Math.abs(found.dm - 300)).toBeLessThan(3);
    }
  });

  test('a tone that falls through 1 % of its frequency is in too few channels', () => {
    const samples = addGaussian(noise(), { dm: 500, sigma: 1, snr: 40, from: 60, to: 66 });
    expect(verdictOf(samples, { dm: 500, width: 3, from: 54, to: 74 })).toBe('rfi-narrowband few-channels');
  });

  test('far beyond the highest trial, a tone in a part of the band is RFI and a broadband burst is not', () => {
    const verdictIn = (band) =>
      verdictOf(addGaussian(noise(), { dm: 800, sigma: 12, snr: 60, ...band }), {
        dm: 780,
        trueDm: 800,
        width: 40,
        ...band,
      });
    expect(verdictIn({ from: 10, to: 40 })).toBe('rfi-narrowband beyond-range');
    expect(verdictIn({})).toBe('astrophysical dispersed');
  });

  // The chord and the curve are S/N × (sweep / width) × (bandwidth / frequency) / 5 ≥ 9 sigmas apart.
  test.each([
    { dm: 500, sigma: 1.5, snr: 40, from: 50, to: 74 },
    { dm: 100, sigma: 1, snr: 30, from: 20, to: 80 },
    { dm: 500, sigma: 1, snr: 25, from: 30, to: 90 },
  ])('a linear chirp of %o is RFI, and a burst in its place is not', (pulse) => {
    const guess = { ...pulse, width: 5 };
    for (let seed = 0; seed < runs(3, 20); seed++) {
      expect(verdictOf(addChirp(noise(seed), pulse), guess)).toBe('rfi-narrowband linear-sweep');
      expect(verdictOf(addGaussian(noise(seed), pulse), guess)).toBe('astrophysical dispersed');
    }
  });

  test('sub-bursts whose drift straightens the sweep are no chirp', () => {
    // The sweep sags by a sample in the middle, where the brightest sub-burst comes that much late.
    const samples = noise();
    for (const [from, centre, snr] of [
      [20, 1500, 30],
      [35, 1504, 70],
      [50, 1506, 30],
    ])
      addGaussian(samples, { dm: 100, centre, sigma: 2, snr, from, to: from + 15 });
    expect(verdictOf(samples, { dm: 110, trueDm: 106, width: 6, from: 20, to: 65 })).toBe(
      'astrophysical dispersed',
    );
  });

  test('a bright blip in the channels of a burst, but beside its sweep, is no step of it', () => {
    // DM 500 sweeps for about 200 samples in these channels, which is 8 widths. The blip comes 100 before the burst.
    const part = { from: 50, to: 82 };
    const samples = addGaussian(noise(), { dm: 500, sigma: 9, snr: 14, ...part });
    addGaussian(samples, { dm: 0, centre: 1400 + delay(500, 80), sigma: 1, snr: 40, from: 79, to: 82 });
    expect(verdictOf(samples, { dm: 500, width: 26, ...part })).toBe('astrophysical dispersed');
  });

  test('a faint sweep through blips is RFI if their channels have others, and else a burst with scintles', () => {
    const verdictWith = (centres) => {
      // 5.5σ of matched S/N over the band, with three channels of 7σ that add 3 × 7 / √128 = 1.9.
      const samples = addGaussian(noise(), { dm: 300, sigma: 1.5, snr: 5.5 });
      for (const from of [20, 60, 100])
        for (const centre of centres)
          addGaussian(samples, { dm: 300, centre, sigma: 1.5, snr: 7, from, to: from + 1 });
      return verdictOf(samples, { dm: 300, width: 4 });
    };
    expect(verdictWith([1500])).toBe('astrophysical dispersed');
    expect(verdictWith([1500, 1460])).toBe('rfi-narrowband few-channels');
  });

  test('a deeply scintillated burst is astrophysical', () => {
    const samples = noise();
    const random = seededRandom(3);
    for (let from = 0; from < CHANNELS; from += 4)
      addGaussian(samples, { dm: 300, sigma: 2, snr: -2 * Math.log(random()), from, to: from + 4 });
    expect(verdictOf(samples, { dm: 300, width: 6 })).toBe('astrophysical dispersed');
  });

  test('so is one whose brightest scintle holds most of its S/N', () => {
    const samples = addGaussian(noise(), { dm: 300, sigma: 2, snr: 100 });
    for (const from of [20, 60, 100])
      addGaussian(samples, { dm: 300, sigma: 2, snr: 9000 / from, from, to: from + 2 });
    expect(verdictOf(samples, { dm: 300, width: 6 })).toBe('astrophysical dispersed');
  });

  test('a sweep of half the width shows in a bright pulse, and two flashes side by side do not make one', () => {
    // DM 100 sweeps for 21 samples in these channels.
    const part = { from: 60, to: 76 };
    const guess = { dm: 100, width: 42, ...part };
    expect(verdictOf(addGaussian(noise(), { dm: 100, sigma: 15, snr: 100, ...part }), guess)).toBe(
      'astrophysical dispersed',
    );
    const flashes = noise();
    for (const from of [60, 68])
      addGaussian(flashes, {
        dm: 0,
        centre: 1500 + delay(100, from + 4),
        sigma: 15,
        snr: 70,
        from,
        to: from + 8,
      });
    expect(verdictOf(flashes, guess)).toBe('rfi-narrowband undispersed');
  });

  test.each([2, 3])(
    '%i flashes that hop down the band are no burst, and a sweep through them is one',
    (hops) => {
      const part = { from: 60, to: 60 + 8 * hops };
      const guess = { dm: 100, width: 12, ...part };
      const flashes = noise();
      for (let from = part.from; from < part.to; from += 8)
        addGaussian(flashes, {
          dm: 0,
          centre: 1500 + delay(100, from + 4),
          sigma: 2,
          snr: 20,
          from,
          to: from + 8,
        });
      expect(verdictOf(flashes, guess)).toBe('rfi-narrowband undispersed');
      expect(verdictOf(addGaussian(noise(), { dm: 100, sigma: 3, snr: 12, ...part }), guess)).toBe(
        'astrophysical dispersed',
      );
    },
  );

  test('signal that lies only beside flagged RFI is its remains', () => {
    const samples = noise();
    const flags = [8, 60, 112].map((from) => {
      addGaussian(samples, { dm: 300, sigma: 2, snr: 12, from, to: from + 8 });
      const first = Math.round(1500 + delay(300, from));
      return flag('narrowband', first, first + 40, from + 2, from + 6);
    });
    // The DM-0 test is blind to these, since they follow a sweep.
    const found = measure(samples, { dm: 300, width: 6 }, flags);
    expect(found.verdict).toMatch(/^rfi/);
    const burst = addGaussian(noise(), { dm: 300, sigma: 2, snr: 10 });
    expect(verdictOf(burst, { dm: 300, width: 6 }, flags)).toBe('astrophysical dispersed');
  });

  test('red noise, whose strength only a few wide boxcars show, gives no burst', () => {
    for (let seed = 0; seed < runs(10, 20); seed++) {
      const samples = noise(seed);
      const steps = gaussianSeries(16 * SPECTRA, seed + 50);
      // Each eighth of the band drifts in its own way.
      const levels = new Float64Array(8);
      for (let t = 0; t < SPECTRA; t++) {
        for (const part of levels.keys()) levels[part] = 0.99 * levels[part] + 0.01 * steps[16 * t + part];
        for (let channel = 0; channel < CHANNELS; channel++)
          samples[t * CHANNELS + channel] += levels[channel >> 4];
      }
      expect(verdictOf(samples, { dm: 500, width: 30 })).toMatch(/^rfi/);
    }
  });

  test('a detection of which the data show nothing is unconfirmed', () => {
    expect(verdictOf(noise(), { dm: 300, width: 6 })).toMatch(/unconfirmed$/);
  });

  test('beside lost data, what the data put under the threshold is spurious, and a burst is not', () => {
    const lost = [flag('lost', 1600, 1900, 0, CHANNELS)];
    const isSpurious = (snr, flags) =>
      measure(addGaussian(noise(), { dm: 100, sigma: 4, snr }), { dm: 100, width: 11 }, flags).isSpurious;
    const elsewhere = [flag('lost', 3000, 3300, 0, CHANNELS)];
    expect([isSpurious(4, lost), isSpurious(12, lost), isSpurious(4, elsewhere)].map(Boolean)).toEqual([
      true,
      false,
      false,
    ]);
  });

  test('a pulse that was flagged as broadband is measured with those samples', () => {
    const samples = addGaussian(noise(), { dm: 0, sigma: 2, snr: 50 });
    const found = measure(samples, { dm: 0, width: 6 }, [flag('broadband', 1494, 1506, 0, CHANNELS)]);
    expect(Math.abs(found.snr - 0.943 * 50)).toBeLessThan(3);
  });
});
