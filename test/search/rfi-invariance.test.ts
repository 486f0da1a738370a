import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../dist/index.js';
import { dedisp, scratchFolder } from '../support/cli.js';
import { contents } from '../support/folders.js';

test('series and candidates through RFI do not depend on threads, blocks or shards', async () => {
  const root = scratchFolder();
  const input = join(root, 'obs.fil');
  const band = '--duration 10 --tsamp 0.001 --nbits 8 --nchans 64 --fch1 1500 --foff -4 --random-rfi all';
  const step = 'kind=flash,start=3,duration=2,low=1300,high=1400,amplitude=1';
  const bursts = ['dm=60,time=3.1,width=0.004,snr=25', 'dm=150,time=7,width=0.01,snr=200'];
  dedisp([
    'fake',
    '-o',
    input,
    ...band.split(' '),
    '--rfi',
    step,
    ...bursts.flatMap((each) => ['--burst', each]),
  ]);
  const options = { dm: '0:200', formats: ['dat', 'csv'], rfi: 'auto', backend: 'cpu' };
  const runIn = (name, more) => run(input, { ...options, folder: join(root, name), ...more });

  const whole = await runIn('whole', { threads: 1 });
  expect(whole.candidates.filter(({ verdict }) => verdict === 'astrophysical')).toHaveLength(2);
  await runIn('threads', { threads: 3 });
  // A stream is cleaned a block at a time, and dedispersed in short blocks.
  await run(createReadStream(input), { ...options, folder: join(root, 'blocks'), name: 'obs', threads: 2 });
  for (const index of [0, 1])
    await runIn('shards', { threads: 1 + index, shard: { index, count: 2 }, report: true });
  const { cleaning } = JSON.parse(readFileSync(join(root, 'shards', 'obs.shard-0-of-2.dedisp.json'), 'utf8'));
  expect(Object.keys(cleaning.kindFractions)).toEqual(
    expect.arrayContaining(['lost', 'narrowband', 'broadband', 'step']),
  );
  expect(dedisp(['merge', join(root, 'shards')]).status).toBe(0);

  const filesOf = (name) => ({
    ...contents(join(root, name), /\.dat$/),
    // Two columns hold paths.
    csv: readFileSync(join(root, name, 'obs.csv'), 'utf8').replace(/^[^,]*|[^,]*\.chanmask/gm, ''),
  });
  const expected = filesOf('whole');
  for (const name of ['threads', 'blocks', 'shards']) {
    const files = filesOf(name);
    expect(Object.keys(expected).filter((file) => files[file] !== expected[file])).toEqual([]);
  }
});
