import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readRfifindMask } from '../../src/formats/rfifind.js';
import { powerThreshold } from '../../src/rfifind/flags.js';
import { rfifind } from '../../src/rfifind/rfifind.js';
import { measureIntervals } from '../../src/rfifind/statistics.js';
import { memorySource } from '../../src/spectra.js';
import { digitised, meanOf, RANGES, range, sumOf, testPool, varianceOf } from '../clean/support.js';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { layoutOf, packSpectra, seededRandom } from '../support/series.js';

const DEFAULTS = {
  ...{ downsamp: 1, offset: 0, start: 0, bary: false, zerodm: false, clip: 6, threads: 1 },
  ...{ intervalSeconds: 30, timeSigma: 10, frequencySigma: 4, channelFraction: 0.7, intervalFraction: 0.3 },
  ...{ zapChannels: [], zapIntervals: [] },
};
const [RFI, PULSAR] = ['rfi', 'pulsar'].map((name) => fixture(`peers/${name}.fil`));

function expectPrestos(out, name) {
  const [ours, theirs] = [out, fixture(`peers/${name}`)].map((stem) => ({
    mask: readRfifindMask(`${stem}_rfifind.mask`),
    stats: new Uint8Array(readFileSync(`${stem}_rfifind.stats`)).buffer,
  }));
  // PRESTO lists the channels of -zapchan first.
  const channelsThroughout = theirs.mask.channelsThroughout.toSorted((a, b) => a - b);
  expect(ours.mask).toEqual({ ...theirs.mask, channelsThroughout, padValues: expect.anything() });
  expect(new Int32Array(ours.stats, 0, 5)).toEqual(new Int32Array(theirs.stats, 0, 5));
  const [found, wanted] = [ours, theirs].map(({ stats }) => new Float32Array(stats, 20));
  expect(found).toHaveLength(wanted.length);
  expect(wanted.filter((value, at) => !(Math.abs(found[at] - value) <= 1e-5 * value))).toHaveLength(0);
}

test.each([
  ['rfi', 0],
  ['rfi_clipped', 6],
])("the mask is PRESTO's %s to the byte, and its statistics to 1e-5", async (name, clip) => {
  const out = join(scratchFolder(), 'x');
  await rfifind([RFI], { ...DEFAULTS, out, blocks: 1, clip }, {});
  expectPrestos(out, name);
  expect(readFileSync(`${out}_rfifind.mask`)).toEqual(readFileSync(fixture(`peers/${name}_rfifind.mask`)));
});

test("the command takes PRESTO's thresholds and lists, and -nocompute makes the same mask from the statistics", () => {
  const cwd = scratchFolder();
  const first = dedisp([...'rfifind -time 0.8 -ignorechan 5 -o <b>'.split(' '), PULSAR], { cwd });
  expect(first.status, first.stderr).toBe(0);
  const flags = '-timesig 3 -freqsig 1 -chanfrac 0.2 -intfrac 0.2 -zapchan 2:3 -zapints 1';
  const second = dedisp(`rfifind -nocompute ${flags} -o <b>`.split(' '), { cwd });
  expect(second.status, second.stderr).toBe(0);
  expectPrestos(join(cwd, '<b>'), 'pulsar');
  const page = readFileSync(join(cwd, '<b>_rfifind.html'), 'utf8');
  expect(page).toContain('<h1>&#60;b&#62;_rfifind</h1>');
  expect(page).toMatch(/lowest frequency: 0,2:3,5\b/);
});

test.each([
  [{}, 'less than one interval of 30.11 s; lower -time'],
  [{ blocks: 1, zapChannels: [16] }, '-zapchan: there are channels 0 to 15, and no 16'],
  [{ blocks: 1, zapIntervals: [10] }, '-zapints: there are intervals 0 to 9, and no 10'],
  [{ reusesStatistics: true }, 'run rfifind without -nocompute first'],
])('%o is refused, and leaves nothing', async (options, message) => {
  const folder = scratchFolder();
  await expect(rfifind([RFI], { ...DEFAULTS, ...options, out: join(folder, 'x') }, {})).rejects.toThrow(
    message,
  );
  expect(readdirSync(folder)).toEqual([]);
});

test('an unfinished interval among few is warned of', async () => {
  const { log, warnings } = recordingLog();
  await rfifind([RFI], { ...DEFAULTS, blocks: 3, out: join(scratchFolder(), 'x') }, { log });
  expect(warnings).toEqual([expect.stringContaining('few intervals')]);
});

function highestPower(samples) {
  const { length } = samples;
  const part = (bin, wave) => sumOf(samples.map((x, t) => x * wave((2 * Math.PI * bin * t) / length)));
  const powers = range(5, (length >> 1) + 1).map(
    (bin) => part(bin, Math.cos) ** 2 + part(bin, Math.sin) ** 2,
  );
  return Math.max(...powers) / (length * varianceOf(samples));
}

test.each([
  ['u1', 131, 120],
  ['u2', 67, 77],
  ['u4', 35, 156],
  ['u8', 18, 150],
  ['i8', 17, 126],
  ['u16', 9, 225],
  ['f32', 5, 262],
])(
  'the statistics of %s in %i channels and %i spectra are those of a plain DFT',
  async (type, channels, spectra) => {
    const random = seededRandom(spectra);
    const [lowest, highest] = RANGES[type];
    // The first channel has its power at the Nyquist frequency, and the second in bin 4, which does not count.
    const tones = (t) => [t % 2, (1 + Math.sin((8 * Math.PI * t) / spectra)) / 2];
    const columns = range(0, channels).map((channel) =>
      range(0, spectra).map((t) =>
        digitised(type, lowest + ((highest - lowest) * (random() + (tones(t)[channel] ?? random()))) / 2),
      ),
    );
    const layout = layoutOf(type, channels);
    const source = memorySource(
      layout,
      packSpectra(layout, spectra, (t, channel) => columns[channel][t]),
    );
    const ascending = range(0, channels).reverse();
    const found = await measureIntervals(source, testPool(), {
      spectra,
      intervalSpectra: spectra,
      clipSigma: 0,
      ascending,
    });
    for (const [rank, channel] of ascending.entries()) {
      expect((found.means[rank] - meanOf(columns[channel])) / highest).toBeCloseTo(0, 6);
      expect(found.deviations[rank] ** 2 / varianceOf(columns[channel])).toBeCloseTo(1, 5);
      expect(found.powers[rank] / highestPower(columns[channel])).toBeCloseTo(1, 4);
    }
  },
);

test.each([
  [0, 0.5],
  [1, 0.15865525393145707],
  [2, 0.02275013194817921],
  [2.5, 0.006209665325776135],
  [6, 9.86587645037698e-10],
])('the power for %f sigma has the chance of that Gaussian tail', (sigmas, tail) => {
  expect((1000 * Math.exp(-powerThreshold(sigmas, 1000))) / tail).toBeCloseTo(1, 10);
});
