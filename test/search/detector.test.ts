import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { boxcarLevels, searchedSamples } from '../../src/search/detect/boxcars.js';
import { referencePeaks } from '../../src/search/detect/reference.js';
import { runs } from '../support/long.js';
import { addPulse, byPosition, detect, gaussianSeries, strongest } from './support.js';

/** Noise with pulses, hum, a constant stretch and samples that are no numbers. */
const troubledSeries = fc
  .record({
    length: fc.oneof(fc.nat(700), fc.nat(20000)),
    seed: fc.nat(),
    mean: fc.constantFrom(0, -40, 1500),
    hum: fc.constantFrom(0, 0, 0.4, 3),
    pulses: fc.array(
      fc.tuple(fc.nat(1000), fc.integer({ min: 1, max: 400 }), fc.integer({ min: -30, max: 200 })),
    ),
    flats: fc.array(fc.tuple(fc.nat(1000), fc.nat(2000), fc.constantFrom(0, 1500, Number.NaN, Infinity)), {
      maxLength: 2,
    }),
  })
  .map(({ length, seed, mean, hum, pulses, flats }) => {
    const series = gaussianSeries(length, seed, mean, 8).map(
      (value, at) => value + 8 * hum * Math.sin(at / 50),
    );
    const position = (thousandths) => Math.floor((thousandths * length) / 1000);
    for (const [at, width, snr] of pulses) addPulse(series, position(at), width, snr, 8);
    for (const [at, width, value] of flats) series.fill(value, position(at), position(at) + width);
    return series;
  });
const blockLengths = fc.array(fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 9000 })), {
  minLength: 1,
});

describe('the SIMD detector', () => {
  test('finds the peaks of the plain reference', () => {
    let compared = 0;
    fc.assert(
      fc.property(
        troubledSeries,
        fc.integer({ min: 1, max: 500 }),
        fc.constantFrom(3, 7),
        (series, maxWidth, threshold) => {
          const expected = referencePeaks(series, boxcarLevels(maxWidth), threshold).sort(byPosition);
          const found = detect(series, { maxWidth, threshold });
          expect(found.length).toBe(expected.length);
          const snrs = (peaks) => peaks.map((peak) => peak.snr).sort((a, b) => a - b);
          const wanted = snrs(expected);
          expect(snrs(found).filter((snr, at) => !(Math.abs(snr / wanted[at] - 1) < 1e-3))).toEqual([]);
          // On a flat top, rounding decides between boxcars of equal S/N.
          const places = new Set(expected.map(({ start, width }) => `${start} ${width}`));
          const moved = found.filter(({ start, width }) => !places.has(`${start} ${width}`));
          if (!series.some((value, at) => value === series[at + 1] && value === series[at + 2]))
            expect(moved).toEqual([]);
          compared += found.length;
        },
      ),
      { seed: 1, numRuns: 150 },
    );
    expect(compared).toBeGreaterThan(1000);
  });

  test('misses no pulse that barely passes, wherever it lies in a frame', () => {
    const series = gaussianSeries(1024 * 200, 8);
    for (let frame = 0; frame < 199; frame++) addPulse(series, 1024 * frame + ((37 * frame) % 1024), 34, 7);
    const places = (peaks) => peaks.sort(byPosition).map(({ start, width }) => [start, width]);
    const expected = places(referencePeaks(series, boxcarLevels(40), 7));
    expect(expected.length).toBeGreaterThan(90);
    expect(places(detect(series, { maxWidth: 40 }))).toEqual(expected);
  });

  test('gives the same bits for any block lengths', () => {
    fc.assert(
      fc.property(troubledSeries, blockLengths, (series, blocks) => {
        expect(detect(series, { threshold: 3.5, blocks })).toEqual(detect(series, { threshold: 3.5 }));
      }),
      { seed: 2, numRuns: 50 },
    );
  });

  test('gives the same bits for integer sums as for their floats', () => {
    let compared = 0;
    fc.assert(
      fc.property(
        troubledSeries,
        // From a few values, where the screen's slope is rounded most, to those whose squares no float holds.
        fc.constantFrom(0.1, 1, 12, 40, 60, 300),
        fc.constantFrom([Uint16Array, 0], [Uint16Array, 3e4], [Uint16Array, 65e3], [Uint32Array, 1e7]),
        fc.oneof(blockLengths, fc.constant([20000])),
        fc.record({ threshold: fc.constantFrom(3, 4.5, 7), maxWidth: fc.constantFrom(1, 30, 70, 300) }),
        (series, gain, [Sums, level], blocks, options) => {
          const most = Sums === Uint16Array ? 65535 : 2 ** 24;
          const sums = Sums.from(series, (value) => Math.max(0, Math.min(most, level + gain * value)));
          const expected = detect(Float32Array.from(sums), options);
          expect(detect(sums, { ...options, blocks })).toEqual(expected);
          compared += expected.length;
        },
      ),
      { seed: 3, numRuns: runs(200) },
    );
    expect(compared).toBeGreaterThan(1000);
  });

  test.each([1, 3, 12, 40])(
    'misses no integer pulse %i wide that barely passes, wherever it lies',
    (width) => {
      for (const sigma of [1, 100]) {
        const series = gaussianSeries(1024 * 300, width, 2000, sigma);
        for (let frame = 0; frame < 299; frame++) {
          // Across the ends of the screen's stretches, and of the frame.
          const end = Math.min(1024, 136 * (1 + (frame % 8)));
          addPulse(series, 1024 * frame + end - 1 - ((frame >> 3) % width), width, 7.2, sigma);
        }
        const sums = Uint16Array.from(series);
        const expected = detect(Float32Array.from(sums), { maxWidth: 40 });
        expect(expected.length).toBeGreaterThan(100);
        expect(detect(sums, { maxWidth: 40 })).toEqual(expected);
      }
    },
  );

  test('has delivered what searchedSamples promises, whatever follows', () => {
    const series = gaussianSeries(30000, 3);
    const searched = searchedSamples(21000, boxcarLevels(300));
    const early = (peaks) => peaks.filter((peak) => peak.start < searched);
    expect(searched).toBe(16384);
    expect(early(detect(series.subarray(0, 21000), { threshold: 3 }))).toEqual(
      early(detect(series, { threshold: 3 })),
    );
  });
});

describe('boxcar widths', () => {
  test('lose under 5 % of the S/N of a top-hat of any width and phase', () => {
    const levels = boxcarLevels(1562);
    let worst = 1;
    for (let pulse = 1; pulse <= 1562; pulse++) {
      for (let start = 0; start < 128; start += 3) {
        let best = 0;
        for (const { scale: step, widths } of levels) {
          for (const width of widths.map((samples) => samples * step)) {
            const from = step * Math.round((start + (pulse - width) / 2) / step);
            const overlap = Math.min(from + width, start + pulse) - Math.max(from, start);
            best = Math.max(best, overlap / Math.sqrt(width * pulse));
          }
        }
        worst = Math.min(worst, best);
      }
    }
    expect(worst).toBeGreaterThan(0.95);
  });

  test('end at the limit', () => {
    expect(boxcarLevels(0.3)).toEqual([{ scale: 1, widths: [1] }]);
    expect(boxcarLevels(41).length).toBe(1);
    expect(boxcarLevels(300).slice(1)).toEqual([
      { scale: 4, widths: [12, 14, 17, 20, 24, 28, 34, 40] },
      { scale: 8, widths: [24, 28, 34, 37] },
    ]);
  });
});

describe('S/N', () => {
  test.each([1, 7, 40, 300])(
    'of a pulse %i samples wide and 1000 strong does not raise its own noise',
    (width) => {
      const best = strongest(
        detect(addPulse(gaussianSeries(200000, width, 1e5, 300), 150001, width, 1000, 300)),
      );
      expect(best.snr).toBeGreaterThan(920);
      expect(best.snr).toBeLessThan(1030);
      expect(Math.abs(best.start + best.width / 2 - (150001 + width / 2))).toBeLessThanOrEqual(width / 10);
    },
  );

  test.each([1, 5, 64])('finds a pulse %i wide in the first and in the last samples', (width) => {
    for (const length of [4096, 4100, 4700, 5001]) {
      for (const start of [0, length - width]) {
        const best = strongest(detect(addPulse(gaussianSeries(length, length), start, width, 20)));
        expect(best.snr).toBeGreaterThan(15);
        expect(Math.abs(best.start - start)).toBeLessThanOrEqual(width / 4);
      }
    }
  });

  test('of single samples of noise follows the Gaussian tail', () => {
    const samples = 2 ** 22;
    const expected = samples * 3.167e-5;
    const found = detect(gaussianSeries(samples, 5), { maxWidth: 1, threshold: 4 }).length;
    expect(Math.abs(found - expected)).toBeLessThan(3 * Math.sqrt(expected));
  });

  test('is not raised by red noise or hum', () => {
    const steps = gaussianSeries(2 ** 19, 6, 0, 0.02);
    let walk = 0;
    const series = gaussianSeries(2 ** 19, 7).map((value, at) => {
      walk += steps[at];
      return value + walk + 0.5 * Math.sin(at / 50);
    });
    expect(detect(series, { maxWidth: 1562 })).toEqual([]);
    expect(strongest(detect(addPulse(series, 300000, 3, 15))).start).toBe(300000);
  });
});

describe('no peak comes from', () => {
  test.each([0, 1e5, Number.NaN, Infinity])('a series that is %d throughout', (value) => {
    expect(detect(new Float32Array(5000).fill(value))).toEqual([]);
  });

  test.each([0, 100, Number.NaN])('a stretch that is %d, in noise about 100', (value) => {
    for (let length = 30; length < 30000; length = Math.ceil(length * 1.3)) {
      expect(detect(gaussianSeries(40000, length, 100).fill(value, 5003, 5003 + length))).toEqual([]);
    }
  });

  test.each([3, -3, 1000])('a step of %d sigma in the baseline', (height) => {
    for (let at = 9000; at < 17000; at += 307) {
      expect(detect(gaussianSeries(30000, at).map((value, t) => value + (t < at ? 0 : height)))).toEqual([]);
    }
  });

  test('noise that fades for part of a frame, beyond what steady noise gives', () => {
    const steady = gaussianSeries(2 ** 20, 9);
    // Every eighth frame loses most of its variance for 500 samples, as when channels are lost.
    const fading = steady.map((value, at) => (at % 8192 >= 7300 && at % 8192 < 7800 ? 0.5 * value : value));
    const count = (series) =>
      detect(series, { maxWidth: 40, threshold: 4 }).filter(({ start }) => start % 8192 >= 7168).length;
    expect(count(steady)).toBeGreaterThan(10);
    expect(count(fading)).toBeLessThan(1.5 * count(steady));
  });

  test.each([0.2, 5])('a change of the noise by a factor of %d', (factor) => {
    for (let at = 9000; at < 17000; at += 307) {
      expect(detect(gaussianSeries(30000, at).map((value, t) => value * (t < at ? 1 : factor)))).toEqual([]);
    }
  });
});
