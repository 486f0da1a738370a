import { describe, expect, test } from 'vitest';
import { openObservation } from '../../src/input/open.js';
import { silentLog } from '../../src/log.js';
import { referenceFile } from '../support/cli.js';
import { WITH_RFI } from '../support/peer-outputs.js';
import { readInf, readSamples } from '../support/series-files.js';
import { cleaned, dedispersed } from './support.js';

async function cleanedFile(path, options) {
  const observation = await openObservation([path], {}, silentLog);
  const { frequenciesMhz: mhz, tsampSeconds } = observation;
  const delay = (dm, channel, top = 0) =>
    Math.round(((dm / 0.000241) * (mhz[channel] ** -2 - mhz[top] ** -2)) / tsampSeconds);
  return { ...(await cleaned(observation, options)), delay };
}

describe.each(WITH_RFI)('$name', ({ input, output, noisy, valid }) => {
  /** The samples, of the first `count`, that differ from PRESTO's by over 1e-6. */
  function differences(context, name, series, count = valid) {
    const theirs = readSamples(output(context, `${name}.dat`));
    return [...series.keys()].slice(0, count).filter((t) => !(Math.abs(series[t] / theirs[t] - 1) < 1e-6));
  }

  test.for([
    ['clip', { clipSigma: 6 }],
    ['zerodm', { zeroDm: 'weighted' }],
  ])("%s is prepdata's", async ([name, options], context) => {
    const data = await cleanedFile(input(context), options);
    const series = dedispersed(data, (channel) => data.delay(68, channel));
    expect(series).toHaveLength(valid);
    expect(differences(context, name, series)).toEqual([]);
  });

  test("a masked series is prepsubband's, but for the block that it spills into", async (context) => {
    const data = await cleanedFile(input(context), { mask: output(context, 'rfifind.mask') });
    const delayOf = (channel) => data.delay(68, channel, channel & ~3) + data.delay(68, channel & ~3);
    const spill = noisy.end - delayOf(noisy.channel);
    const [[, lastValid]] = readInf(output(context, 'mask_DM68.00.inf')).pairs;
    const found = differences(context, 'mask_DM68.00', dedispersed(data, delayOf), lastValid + 1);
    expect(found.filter((t) => t < spill || t >= spill + 2400)).toEqual([]);
    expect(found.length).toBeGreaterThan(2000);
  });
});

test('--rfi auto finds the hum and the noisy stretch of sim_rfi.fil, and no other channel', async (context) => {
  const { channelMaskedFractions: shares } = await cleanedFile(referenceFile(context, 'sim_rfi.fil'), {
    rfi: 'auto',
  });
  expect(shares.flatMap((share, channel) => (share > 0.001 ? [channel] : []))).toEqual([9, 20]);
  expect(shares[9]).toBe(1);
  expect(shares[20]).toBeCloseTo(0.055, 2);
});

test('--rfi auto keeps the S/N of a real burst', async (context) => {
  const data = await cleanedFile(referenceFile(context, 'askap_frb.fil'), { rfi: 'auto' });
  const series = dedispersed(data, (channel) => data.delay(475.5, channel));
  const pairs = series
    .slice(1)
    .map((value, t) => value + series[t])
    .sort();
  const quantile = (share) => pairs[Math.floor(share * pairs.length)];
  expect((pairs.at(-1) - quantile(0.5)) / ((quantile(0.75) - quantile(0.25)) / 1.349)).toBeGreaterThan(15.5);
});
