import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { Clusterer } from '../../src/search/cluster/clusterer.js';
import { boxcarLevels, searchedSamples, unpackPeaks } from '../../src/search/detect/boxcars.js';
import { spillPiece } from '../../src/search/detect/spill.js';
import { PeakQueue } from '../../src/search/peaks/queue.js';
import { sift } from '../../src/search/peaks/sifter.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { scratchFolder } from '../support/cli.js';
import { seededRandom } from '../support/series.js';

const pool = new WorkerPool(3);
afterAll(() => pool.close());

const [TRIALS, SPECTRA] = [40, 24_000];
const trials = [...Array(TRIALS).keys()];
const grid = {
  dms: trials,
  bands: [{ first: 0, end: 1024, top: 0, bottom: 1, density: 1.3, trials }],
  sweepPerDm: 2,
  spanSamples: 700,
};
const levels = boxcarLevels(40);
const passes = [1, 2].map((downsample) => ({ downsample, levels }));

/** [pass][peak] as the detector gives them. Each pass has half the trials, and one stretch of time has no peak. */
const peaks = passes.map(({ downsample }, pass) => {
  const random = seededRandom(pass + 1);
  const below = (end) => Math.floor(end * random());
  return Array.from({ length: 3000 }, () => [
    (pass * TRIALS) / 2 + below(TRIALS / 2),
    below(SPECTRA / downsample - 40),
    1 + below(40),
    7 + 20 * random(),
  ]).filter(([, start]) => Math.abs(start * downsample - 9000) > 1500);
});

async function runQueue(blockSpectra, spillFolder, onClustered) {
  const listed = [];
  const criteria = { grid, origins: [0, 0], thresholds: [8], powerSamples: Infinity };
  const config = { ...criteria, spillFolder, listsTrials: true, keepsDetections: true };
  const onListed = (packed) => listed.push(...unpackPeaks(packed));
  const queue = new PeakQueue(config, passes, pool, Infinity, { onListed, onClustered });
  try {
    for (let block = 0; block * blockSpectra < SPECTRA; block++) {
      const isLast = (block + 1) * blockSpectra >= SPECTRA;
      for (const [pass, { downsample }] of passes.entries()) {
        const [before, written] = [block, block + 1].map((blocks) => (blocks * blockSpectra) / downsample);
        const [first, end] = [before, written].map((samples) => searchedSamples(samples, levels));
        const found = peaks[pass].filter(([, start]) => start >= first && (isLast || start < end));
        const piece = Float64Array.from(found.flat());
        queue.receive(block % 2 && found.length > 0 ? spillPiece(spillFolder, piece) : piece);
        await queue.advance(pass, isLast ? Infinity : written);
      }
    }
  } finally {
    await queue.close();
  }
  return listed;
}

test.each([500, 2432, SPECTRA])('blocks of %i spectra give the spans of all peaks at once', async (block) => {
  const all = passes.flatMap(({ downsample }, pass) => {
    const whole = { from: 0, until: Infinity, widest: 40 * downsample, downsample };
    return [...sift([Float64Array.from(peaks[pass].flat())], whole)].flat();
  });
  const clusterer = new Clusterer(grid);
  for (const peak of all) if (peak.snr >= 8) clusterer.add({ ...peak, band: 0 });
  const expected = [...clusterer.advance(Infinity)];
  expect(expected.length).toBeGreaterThan(25);

  const folder = join(scratchFolder(), 'peaks');
  const spans = [];
  let reached = -Infinity;
  const listed = await runQueue(block, folder, async (clustered, nextSpan) => {
    expect(Math.min(nextSpan, ...clustered.map(({ span }) => span))).toBeGreaterThanOrEqual(reached);
    spans.push(...clustered);
    reached = nextSpan;
  });
  expect(spans).toEqual(expected);
  expect(reached).toBe(Infinity);
  const byTrial = (list) => list.toSorted((a, b) => a.trial - b.trial);
  expect(byTrial(listed)).toEqual(byTrial(all));
  expect(existsSync(folder) ? readdirSync(folder) : []).toEqual([]);
});

test('a failure further on ends the search', async () => {
  const failing = runQueue(2000, join(scratchFolder(), 'peaks'), () =>
    Promise.reject(new Error('disk full')),
  );
  await expect(failing).rejects.toThrow('disk full');
});
