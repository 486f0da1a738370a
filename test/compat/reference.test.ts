import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dedisp, scratchFolder } from '../support/cli.js';
import { PULSARS, WITH_RFI } from '../support/peer-outputs.js';
import { comparableInf, countDifferences, readInf, readSamples } from '../support/series-files.js';

const EPOCH = 'Epoch of observation (MJD)';

/** Runs a command line on the observation, and returns a reader of our output beside PRESTO's. */
function rerun(context, { name, input, output }, line, ...more) {
  const cwd = scratchFolder();
  const { status, stderr } = dedisp([...line.split(' '), ...more, input(context)], { cwd });
  expect(status, stderr).toBe(0);
  return (stem, theirStem = stem) => {
    const read = (pathOf) => ({
      samples: readSamples(pathOf('dat')),
      inf: comparableInf(pathOf('inf')),
      pairs: readInf(pathOf('inf')).pairs,
      lines: readFileSync(pathOf('inf'), 'utf8').split('\n'),
    });
    const ours = read((extension) => join(cwd, `${name}_${stem}.${extension}`));
    const theirs = read((extension) => output(context, `${theirStem}.${extension}`));
    expect(ours.samples).toHaveLength(theirs.samples.length);
    const differences = (count, tolerance) =>
      countDifferences(ours.samples, theirs.samples, count, tolerance);
    return { ours, theirs, differences };
  };
}

describe.each(PULSARS)('$name', (data) => {
  test('prepdata -nobary -noclip', (context) => {
    const line = `prepdata -nobary -noclip -dm 30 -o ${data.name}_prepdata`;
    const { ours, theirs, differences } = rerun(context, data, line)('prepdata');
    expect(differences(data.valid)).toBe(0);
    expect(ours.inf).toEqual(theirs.inf);
  });

  test("run gives prepdata's samples, length and header", (context) => {
    const { ours, theirs, differences } = rerun(context, data, 'run --dm 30')('DM30.00', 'prepdata');
    expect(differences(data.valid)).toBe(0);
    const ownLines = /file name|analyzed by|On\/Off bin pair # {2}1/;
    const fields = ({ lines }) =>
      lines
        .filter((line) => line[40] === '=')
        .map((line) => (ownLines.test(line) ? line.slice(0, 40) : line));
    expect(fields(ours)).toEqual(fields(theirs));
  });

  test('prepsubband -nobary -noclip -downsamp 2', (context) => {
    const flags = '-nobary -noclip -lodm 28 -dmstep 2 -numdms 3 -nsub 8 -downsamp 2';
    const outputs = rerun(context, data, `prepsubband ${flags} -o ${data.name}_prepsubband`);
    for (const dm of [28, 30, 32]) {
      const { ours, theirs, differences } = outputs(`prepsubband_DM${dm}.00`);
      expect(differences(theirs.pairs[0][1] + 1)).toBe(0);
      expect(ours.inf).toEqual(theirs.inf);
      expect(ours.pairs[0][1]).toBeGreaterThan(theirs.pairs[0][1]);
    }
  });

  test.for([
    ['nobaseline.tim', ['-nobaseline']],
    ['baseline.tim', []],
  ])('dedisperse writes the bytes of %s', ([name, flags], context) => {
    const { stdout } = dedisp(['dedisperse', data.input(context), '-d', '30', ...flags], {
      encoding: 'buffer',
    });
    expect(stdout.equals(readFileSync(data.output(context, name)))).toBe(true);
  });
});

describe.each(WITH_RFI)('$name', (data) => {
  test.for([
    ['clip', 'prepdata -nobary -dm 68'],
    ['zerodm', 'prepdata -nobary -noclip -zerodm -dm 68'],
  ])('%s agrees to 1e-5', ([stem, line], context) => {
    const { ours, theirs, differences } = rerun(context, data, `${line} -o ${data.name}_${stem}`)(stem);
    expect(differences(data.valid, 1e-5)).toBe(0);
    expect(ours.inf).toEqual(theirs.inf);
  });

  test.for([
    ['prepdata -noclip -dm 68 -o', 'bary'],
    ['run --bary --dm 68 --name', 'bary_DM68.00'],
  ])("%s has PRESTO's epoch and inserted samples", ([line, stem], context) => {
    const { ours, theirs, differences } = rerun(context, data, `${line} ${data.name}_bary`)(stem, 'bary');
    expect(Math.abs(ours.inf[EPOCH] - theirs.inf[EPOCH]) * 86400).toBeLessThan(0.001);
    expect(ours.inf).toEqual({
      ...theirs.inf,
      [EPOCH]: ours.inf[EPOCH],
      'Data file name without suffix': `${data.name}_${stem}`,
    });
    expect(ours.pairs[0]).toEqual([0, data.valid + data.inserted - 1]);
    expect(differences(data.valid)).toBeLessThan(0.01 * data.valid);
  });

  test('prepsubband -mask is identical away from the block that PRESTO spills into', (context) => {
    const line = `prepsubband -nobary -noclip -lodm 68 -numdms 1 -nsub ${data.channels / 4} -o ${data.name}_mask`;
    const mask = data.output(context, 'rfifind.mask');
    const { ours, theirs, differences } = rerun(context, data, line, '-mask', mask)('mask_DM68.00');
    const spillStart = data.noisy.end - data.noisy.delay;
    expect(differences(spillStart)).toBe(0);
    expect(differences(spillStart + 2400)).toBe(2400);
    expect(differences(theirs.pairs[0][1] + 1)).toBe(2400);
    expect(ours.inf).toEqual(theirs.inf);
  });
});
