import { Command } from 'commander';
import { expect, test } from 'vitest';
import { addRunFlags } from '../../src/cli/flags/run.js';
import { allowForSlips, refuseWrongCommand } from '../../src/cli/slips.js';
import { parseQuantity } from '../../src/formats/units.js';
import { plan } from '../../src/index.js';
import { SEARCH_DEFAULTS } from '../../src/run/options.js';
import { saved } from '../input/support.js';
import { dedisp } from '../support/cli.js';
import { recordingLog } from '../support/log.js';

/** What a search, or a run, makes of its arguments. */
function parsed(line, defaults = SEARCH_DEFAULTS) {
  const { log, warnings } = recordingLog();
  const command = addRunFlags(new Command().argument('[files...]'), defaults);
  command
    .exitOverride()
    .configureOutput({ writeErr() {} })
    .action(() => {});
  allowForSlips(command, () => log);
  command.parse(line.split(' '), { from: 'user' });
  return { ...command.opts(), files: command.args, warnings };
}

test.each([
  ['--dm 0:1:1000', /one trial DM 0; .* --dm 0:1000:1\?/],
  ['--dm 0 --dm 1000', /only the last, 1000, is used; .* --dm 0,1000, or the range --dm 0:1000\?/],
  ['--dm=0:100 --dm 100:500', /only the last, 100:500, is used; did you mean --dm 0:500\?/],
  ['--dm 1000', /the one DM 1000; .* --dm 0:1000\?/],
  ['--dm 0,1000', /only these 2 DMs; .* --dm 0:1000\?/],
  ['--dm 0,100,0.5', /only these 3 DMs; .* --dm 0:100:0.5\?/],
  ['--tsamp 64', /read as 64 s; did you mean --tsamp 64us\?/],
  ['--fcentre 1.4', /read as 1.4 MHz; did you mean --fcentre 1.4GHz\?/],
])('%s is warned of', (line, warning) => {
  expect(parsed(line).warnings).toEqual([expect.stringMatching(warning)]);
});

test.each([
  '--dm 56.77',
  '--dm 26.8,56.8',
  '--dm 0:1000',
  '--dm 0:100:0.5',
  '--dm 30:30:1',
  '--dm 10,20,30',
  '--tsamp 2s',
])('%s is not', (line) => expect(parsed(line).warnings).toEqual([]));

test('time series or PRESTO pulse lists at a round DM are no slip', () => {
  expect(parsed('--dm 200 --format singlepulse', {}).warnings).toEqual([]);
  expect(parsed('--dm 200 --format cand', {}).warnings).toHaveLength(1);
  expect([...parsed('--dm 1000', {}).warnings, ...parsed('--dm 0,1000', {}).warnings]).toEqual([]);
});

test('a DM file of LO HI STEP is read as typed, with a warning', () => {
  const { log, warnings } = recordingLog();
  const setup = { frequenciesMhz: Float64Array.of(1400, 1399), channelWidthMhz: 1, tsampSeconds: 0.001 };
  expect(plan(setup, { dmFile: saved('0 100 0.5\n', 'dms.txt'), log }).passes[0].dms).toEqual([0, 0.5, 100]);
  expect(warnings).toEqual([expect.stringMatching(/only the 3 DMs 0, 100, 0.5; .* 0:100:0.5$/)]);
});

test('units give the very numbers that decimals do', () => {
  expect(
    parsed('--tsamp 64us --fcentre 1.4GHz --bandwidth 400MHz --max-width 30ms --start 2min --duration 1e1'),
  ).toMatchObject({
    ...{ tsamp: 0.000064, fcentre: 1400, bandwidth: 400, maxWidth: 0.03, start: 120, duration: 10 },
    warnings: [],
  });
  expect(['64µs', '64 us', '6.4e1us'].map((text) => parseQuantity(text, 'seconds'))).toEqual([
    64e-6, 64e-6, 64e-6,
  ]);
  for (const text of ['64MHz', 'us', '', '1,5ms', '5m'])
    expect(parseQuantity(text, 'seconds')).toBeUndefined();
});

test('--clip leaves a file that follows it alone', () => {
  expect(parsed('--clip obs.fil')).toMatchObject({ clip: 6, files: ['obs.fil'] });
  expect(parsed('--clip -')).toMatchObject({ clip: 6, files: ['-'] });
  expect(parsed('--clip 4 2024.fil')).toMatchObject({ clip: 4, files: ['2024.fil'] });
  expect(() => parsed('--clip 4,5 obs.fil')).toThrow('Expected a number');
});

test.each([
  ['a.fil --dm 0 1000', '--dm 0:1000?'],
  ['--dm 0 100 0.5 a.fil', '--dm 0:100:0.5?'],
  ['--dm 10, 20, 30', '--dm 10,20,30?'],
  ['-dm 0:1000', '--dm LO:HI?'],
  ['--DM=0:1000', '--dm LO:HI?'],
  ['--snr 6', '--threshold 7?'],
  ['-out x', '--out?'],
  ['--max_width 1', '--max-width?'],
])('%s gets the right form', (line, form) => {
  expect(() => parsed(line)).toThrow(`did you mean ${form}`);
});

test('a value is not taken for a flag, and a short flag may hold its value', () => {
  expect(parsed('--name -dm -oresults')).toMatchObject({ name: '-dm', out: 'results' });
});

test.each([
  ['obs.fil', 'dedisp search obs.fil --dm 0:1000`'],
  ['--dm 0:50 obs.fil', 'dedisp search --dm 0:50 obs.fil`'],
  ['obs.fil header', 'dedisp header obs.fil`'],
  ['info obs.fil', 'dedisp header obs.fil`'],
  ['DDplan.py -d 500', 'dedisp ddplan -d 500`'],
])('dedisp %s gets the right command', (line, form) => {
  expect(() => refuseWrongCommand(line.split(' '))).toThrow(form);
});

test('the command itself allows for slips, and corrects spelling as before', () => {
  const { stderr, status } = dedisp(
    'plan --dm 0:1:10 --fcentre 1.4GHz --bandwidth 8 --nchans 8 --tsamp 1ms'.split(' '),
  );
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^warning: --dm 0:1:10 .*\n$/)]);
  expect(dedisp(['serach', 'obs.fil'])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/search\?/),
  });
});
