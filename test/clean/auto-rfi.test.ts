import { expect, test } from 'vitest';
import { seededRandom } from '../support/series.js';
import { AUTO, BLOCK, delayAt, during, hum, largestSwing, noisy, snrOf } from './signals.js';
import { cleaned, dedispersed, range, seededGaussian, sumOf, varianceOf } from './support.js';

const CHANNELS = 96;
const sky = (shape, type = 'u8', blocks = 7) => noisy(type, CHANNELS, blocks * BLOCK, shape);
const isFlagged = ({ flags }, t, c) =>
  flags.some((flag) => during(t, flag.first, flag.end) && during(c, flag.firstChannel, flag.endChannel));
const inBox = (t, c, first, spectra, low, channels) =>
  during(t, first, first + spectra) && during(c, low, low + channels);

/** [samples that `where` holds for, how many of them are flagged] */
function coverage(result, where) {
  const samples = range(0, result.spectra).flatMap((t) =>
    range(0, CHANNELS).flatMap((c) => (where(t, c) ? [[t, c]] : [])),
  );
  return [samples.length, samples.filter(([t, c]) => isFlagged(result, t, c)).length];
}

test.each([
  ['a blip', 'narrowband', 20, (t, c) => inBox(t, c, 1500, 2, 7, 1)],
  ['a flash across two blocks', 'narrowband', 1.5, (t, c) => inBox(t, c, 3 * BLOCK - 30, 90, 40, 6)],
  ['radar', 'narrowband', 10, (t, c) => t % 12 === 0 && inBox(t, c, 1400, 200, 60, 3)],
  ['a comb', 'narrowband', 8, (t, c) => c % 32 === 5 && during(t, 1500, 1520)],
  ['a rising tone', 'narrowband', 6, (t, c) => during(t + 10 * c, 2200, 2210) && c < 60],
  ['a falling tone', 'narrowband', 6, (t, c) => during(t - 8 * c, 1200, 1208)],
  ['a train of sparks', 'broadband', 2, (t) => t % 20 < 2 && during(t, 1400, 1800)],
  ['a spark', 'broadband', 3, (t) => during(t, 1500, 1504)],
  ['a dip', 'dip', -1, (t) => during(t, 1500, 1530)],
])('%s is flagged as %s, and little else', async (_, kind, height, where) => {
  const result = await cleaned(
    sky((noise, t, c) => noise + (where(t, c) ? height : 0)),
    AUTO,
  );
  const [samples, flagged] = coverage(result, where);
  expect(flagged / samples).toBeGreaterThan(0.95);
  expect(Object.keys(result.kindFractions)).toEqual([kind]);
  expect(result.maskedFraction * CHANNELS * result.spectra).toBeLessThan(3 * samples + 600);
});

test('two carriers that wander are flagged, where they fall too', async () => {
  const where = (t, c) =>
    during(t, 1300, 2200) &&
    [30 + 14 * Math.sin(t / 250), 70 + 9 * Math.cos(t / 170)].some((at) => c === Math.round(at));
  const result = await cleaned(
    sky((noise, t, c) => noise + (where(t, c) ? 5 : 0)),
    { ...AUTO, highestDm: 1000 },
  );
  const [samples, flagged] = coverage(result, where);
  expect(flagged / samples).toBeGreaterThan(0.95);
  expect(result.maskedFraction * CHANNELS * result.spectra).toBeLessThan(6 * samples);
});

test('the hops of a transmitter are flagged, though some line up along sweeps, and a burst among them is not', async () => {
  const random = seededRandom(5);
  const hops = range(0, (7 * BLOCK) / 4).map(() => 30 + Math.floor(60 * random()));
  const isHop = (t, c) => during(t, 2 * BLOCK, 4 * BLOCK) && c === hops[t >> 2];
  const isBurst = (t, c) => during(t - delayAt(300)(c), 1300, 1303);
  const result = await cleaned(
    sky((noise, t, c) => noise + (isHop(t, c) ? 8 : 0) + (isBurst(t, c) ? 5 : 0)),
    { ...AUTO, highestDm: 1000 },
  );
  const shares = [isHop, isBurst]
    .map((where) => coverage(result, where))
    .map(([all, flagged]) => flagged / all);
  expect(shares[0]).toBeGreaterThan(0.9);
  expect(shares[1]).toBeLessThan(0.1);
});

test('a burst of noise is flagged although its mean is the usual one', async () => {
  const where = (t, c) => inBox(t, c, 1500, 80, 20, 30);
  const result = await cleaned(
    sky((noise, t, c) => noise * (where(t, c) ? 3 : 1)),
    AUTO,
  );
  const [samples, flagged] = coverage(result, where);
  expect(flagged / samples).toBeGreaterThan(0.9);
  expect(result.kindFractions.noise).toBeLessThan((1.3 * samples) / CHANNELS / result.spectra);
});

test.each([
  ['hum that is stronger at one end of the band', (t, c) => (hum(t) / 8) * (c / CHANNELS + 0.5)],
  ['a slow swell', (t) => 0.4 * Math.sin(t / 150)],
  ['a switched noise diode', (t) => (t % 400 < 200 ? 0 : 0.3)],
])('%s is taken off, and not flagged', async (_, level) => {
  const observation = sky((noise, t, c) => noise + level(t, c), 'f32', 9);
  const result = await cleaned(observation, AUTO);
  expect(result.maskedFraction).toBeLessThan(0.01);
  // Sums of 10 spectra in the lowest quarter of the band, over their variance in white noise.
  const redness = (data, sigma) =>
    varianceOf(
      range(0, 440).map((k) =>
        sumOf(range(0, 240).map((i) => data.at(10 * k + (i % 10), 72 + Math.floor(i / 10)))),
      ),
    ) /
    (240 * sigma ** 2);
  expect(redness(observation, 2)).toBeGreaterThan(5);
  expect(redness(result, 5)).toBeLessThan(1.8);
});

const gaussian = (x, fwhm) => Math.exp(-4 * Math.LN2 * (x / fwhm) ** 2);
/** In spectra, not rounded. */
const sweepAt = (dm, c) => delayAt(1e4 * dm)(c) / 1e4;

test.each([
  ['broadband', 300, 4, () => 1],
  ['in an eighth of the band', 500, 6, (c) => gaussian(c - 60, 12)],
  ['of a few scintles', 800, 8, (c) => ({ 20: 3, 27: 1, 33: 0.7, 41: 1.5 })[c] ?? 0],
  ['wider than its sweep', 20, 20, () => 1],
  ['wider than its sweep, and scintillated', 20, 16, (c) => Math.sin(c / 3) ** 8],
])('a bright burst that is %s is not flagged', async (_, dm, width, spectrum) => {
  const height = (t, c) => 6 * spectrum(c) * gaussian(t - 3 * BLOCK + 20 - sweepAt(dm, c), width);
  for (const type of ['u2', 'u8'])
    expect(
      (
        await cleaned(
          sky((noise, t, c) => noise + height(t, c), type, 6),
          AUTO,
        )
      ).flags,
    ).toEqual([]);
});

test('the brightest channel of a coherently dedispersed pulse is no blip', async () => {
  // Nine pulses, each one spectrum wide and about 12 spectra later in each channel than in the last.
  const frequenciesMhz = Float64Array.from({ length: 24 }, (_, c) => 600 - c / 2);
  const delayOf = (c) => Math.round(((30 / 0.000241) * (frequenciesMhz[c] ** -2 - 600 ** -2)) / 5e-5);
  const height = (t, c) => ((t - delayOf(c)) % 1000 === 500 ? (c === Math.floor(t / 1000) + 8 ? 16 : 3) : 0);
  const observation = noisy('f32', 24, 9000, (noise, t, c) => noise + height(t, c), {
    frequenciesMhz,
    tsampSeconds: 5e-5,
  });
  expect((await cleaned(observation, { ...AUTO, highestDm: 100 })).flags).toEqual([]);
});

test('a sweep in a part of the band is a tone only if it is slower than the trials', async () => {
  const delayOf = delayAt(1500);
  const where = (t, c) => during(c, 30, 50) && during(t - delayOf(c), 1200, 1210);
  const observation = sky((noise, t, c) => noise + (where(t, c) ? 6 : 0), 'u8', 6);
  expect((await cleaned(observation, { ...AUTO, highestDm: 1500 })).flags).toEqual([]);
  expect(coverage(await cleaned(observation, { ...AUTO, highestDm: 1000 }), where)).toEqual([200, 200]);
});

test('a burst keeps its S/N where it crosses a spark', async () => {
  const delayOf = delayAt(600);
  const burst = (t, c) => (during(t - delayOf(c), 1500, 1504) ? 1.5 : 0);
  const result = await cleaned(
    sky((noise, t, c) => noise + burst(t, c) + (during(t, 1600, 1610) ? 10 : 0)),
    AUTO,
  );
  // Its sweep is 310 spectra, so the spark hides 3 % of it.
  expect(
    snrOf(dedispersed(result, delayOf), 1500, 4, 1100) / (1.5 * Math.sqrt(4 * CHANNELS)),
  ).toBeGreaterThan(0.87);
});

test('a nearby pulsar is not taken for drift', async () => {
  const isPulse = (t) => t % 500 < 20;
  const observation = sky((noise, t) => noise + (isPulse(t) ? 0.17 : 0), 'f32', 12);
  const contrastOf = (data) => {
    const series = dedispersed(data);
    const [on, off] = [series.filter((_, t) => isPulse(t)), series.filter((_, t) => !isPulse(t))];
    return (sumOf(on) / on.length - sumOf(off) / off.length) / Math.sqrt(varianceOf(off));
  };
  expect(contrastOf(await cleaned(observation, AUTO)) / contrastOf(observation)).toBeGreaterThan(0.98);
});

test('data that were dedispersed keep their undispersed pulses', async () => {
  const observation = sky((noise, t) => noise + (during(t, 1500, 1504) ? 3 : 0));
  expect((await cleaned({ ...observation, metadata: { referenceDm: 56.7 } }, AUTO)).flags).toEqual([]);
});

test('noise with two degrees of freedom is not flagged for its skew', async () => {
  const other = seededGaussian(3);
  const result = await cleaned(
    sky((noise) => (noise ** 2 + other() ** 2) / 2, 'f32'),
    AUTO,
  );
  expect(result.maskedFraction).toBeLessThan(1e-4);
  expect(largestSwing(dedispersed(result), 2000)).toBeLessThan(5);
});

test.each([1, CHANNELS])('noise that is correlated with the sample %i before is not flagged', async (lag) => {
  const history = new Float64Array(lag);
  const correlated = (noise, t, c) => {
    const at = (t * CHANNELS + c) % lag;
    history[at] = 0.6 * history[at] + 0.8 * noise;
    return history[at];
  };
  const observation = noisy('f32', CHANNELS, 6000, correlated, { tsampSeconds: 0.0002 });
  expect((await cleaned(observation, AUTO)).maskedFraction).toBeLessThan(0.001);
});
