import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { fixture, scratchFolder } from '../support/cli.js';

test('a search to .singlepulse leaves the .inf of a time series as it is', async () => {
  const folder = scratchFolder();
  const options = { folder, backend: 'cpu', threads: 1, report: false };
  await run(fixture('burst.fil'), { ...options, dm: '350', formats: ['dat'], downsample: 2 });
  const inf = () => readFileSync(join(folder, 'burst_DM350.00.inf'), 'utf8');
  const before = inf();
  for (const force of [false, true]) {
    rmSync(join(folder, 'burst.dedisp.json'));
    await run(fixture('burst.fil'), { ...options, dm: '350,360', formats: ['singlepulse'], force });
    expect(inf()).toBe(before);
    expect(readdirSync(folder)).toContain('burst_DM360.00.inf');
  }
});
