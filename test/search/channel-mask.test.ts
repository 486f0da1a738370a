import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { writeChannelMask } from '../../src/search/channel-mask.js';
import { fixture, scratchFolder } from '../support/cli.js';

test('the CSV names the list of masked channels, and a later run without any removes it', async () => {
  const folder = join(scratchFolder(), 'a,"b"');
  const options = { dm: '350', formats: ['csv'], minBand: 1, folder, threads: 1, force: true };
  const paths = () =>
    parse(readFileSync(join(folder, 'burst.csv')), { columns: true }).map((row) => row.chan_mask_path);
  await run(fixture('burst.fil'), { ...options, ignoreChannels: [3, 200] });
  expect(paths()).toEqual([join(folder, 'burst.chanmask')]);
  expect(readFileSync(paths()[0], 'utf8')).toBe('3\n200\n');
  await run(fixture('burst.fil'), options);
  expect([paths(), existsSync(join(folder, 'burst.chanmask'))]).toEqual([[''], false]);
});

test('time that all channels lost does not count, and quoted cells are passed over', async () => {
  const folder = scratchFolder();
  const pathOf = (name) => join(folder, name);
  writeFileSync(pathOf('x.csv'), 'a,b,c,d,e,f,g,h\n"1,\n""",2,3,4,5,6,,8\n');
  await writeChannelMask({ pathOf, finalPathOf: (name) => `/out/${name}` }, 'x', {
    channelMaskedFractions: [0.6, 0.7, 0.9, 1],
  });
  expect(readFileSync(pathOf('x.chanmask'), 'utf8')).toBe('2\n3\n');
  expect(readFileSync(pathOf('x.csv'), 'utf8')).toBe(
    'a,b,c,d,e,f,g,h\n"1,\n""",2,3,4,5,6,/out/x.chanmask,8\n',
  );
});
