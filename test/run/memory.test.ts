import { expect, test } from 'vitest';
import { cpuMemoryBytes } from '../../src/backends/cpu/backend.js';
import { blocks } from '../../src/index.js';
import { bareObservation } from '../../src/input/observation.js';
import { totalsOf } from '../../src/output/output.js';
import { setupOf } from '../../src/plan/band.js';
import { configOf } from '../../src/run/config.js';
import { estimateRun } from '../../src/run/run.js';
import { sizeJob, threadsWithin } from '../../src/run-plan/memory.js';
import { planRun } from '../../src/run-plan/run-plan.js';
import { layoutOf } from '../support/series.js';

/** Reading it is a failure of the test. */
function unread(band, seconds) {
  const data = {
    ...setupOf(band),
    name: 'obs',
    layout: layoutOf('u8', band.channels),
    spectra: seconds / band.tsampSeconds,
  };
  return bareObservation(data, () => Promise.reject(new Error('the data were opened')));
}

const LOW_BAND = { centreMhz: 63.5, bandwidthMhz: 37, channels: 3072, tsampSeconds: 1e-3 };

test('the memory of a run does not grow with its length', async () => {
  const [hour, year] = await Promise.all(
    [3600, 3.2e7].map((seconds) =>
      estimateRun(unread(LOW_BAND, seconds), configOf({ dm: '10:10.1:0.01', threads: 2 })),
    ),
  );
  expect(year.memoryBytes).toBe(hour.memoryBytes);
});

test('a sweep that does not fit in memory is refused with the need, before anything is read', async () => {
  // DM 200 sweeps over 286 s, and each second is 3.07 MB.
  const refusal = await blocks(unread(LOW_BAND, 3600), { dm: 200, memoryBytes: 2 ** 29, backend: 'cpu' })
    .next()
    .catch((error) => error);
  const [, gigabytes] = /needs about ([\d.]+) GB of memory, and --memory allows 537 MB/.exec(refusal.message);
  expect(Number(gigabytes)).toBeGreaterThan(0.88);
  expect(Number(gigabytes)).toBeLessThan(1.3);
});

test('schedules that do not fit in memory are refused before they are built', async () => {
  const chime = { centreMhz: 600, bandwidthMhz: 400, channels: 16384, tsampSeconds: 1e-3 };
  const options = { dm: '0:2000:0.01', algorithm: 'direct', memoryBytes: 2 ** 29 };
  await expect(estimateRun(unread(chime, 3600), configOf(options))).rejects.toThrow(
    /needs about [\d.]+ GB of memory/,
  );
});

test('a small limit on a large machine gets fewer threads by default', () => {
  // Half of 512 − 90 MiB holds ten threads of 20 MiB.
  const threadsFor = (mebibytes, cpus) => threadsWithin({ bytes: mebibytes * 2 ** 20, isGiven: true }, cpus);
  expect([threadsFor(512, 128), threadsFor(512, 2), threadsFor(50, 8)]).toEqual([10, 2, 1]);
});

test('threads that alone pass the limit are refused before they start', async () => {
  const options = { dm: 0, threads: 1024, memoryBytes: 2 ** 29 };
  await expect(blocks(unread(LOW_BAND, 1), options).next()).rejects.toThrow(
    '1024 threads alone need about 21.5 GB of memory, and --memory allows 537 MB; raise it, or use fewer --threads',
  );
});

test('a run that fits in some memory fits in any more', async () => {
  const observation = unread({ centreMhz: 600, bandwidthMhz: 400, channels: 1024, tsampSeconds: 1e-3 }, 3600);
  const plan = await planRun(observation, configOf({ dm: '0:200:0.2' }));
  const needAt = (bytes) => {
    const { job, otherBytes } = sizeJob(plan, totalsOf([]), { bytes });
    return otherBytes + cpuMemoryBytes(job, 2);
  };
  const [least, most] = [needAt(0), needAt(Infinity)];
  expect(most).toBeGreaterThan(least + 20e6);
  // Just under each need in turn is where a layout is most likely to overshoot.
  for (let limit = most - 1; limit >= least; ) {
    const need = needAt(limit);
    expect(need).toBeLessThanOrEqual(limit);
    limit = need - 1;
  }
});
