import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dedisp, referenceFile, scratchFolder } from '../support/cli.js';
import { comparableInf, countDifferences, readInf, readSamples } from '../support/series-files.js';

const EPOCH = 'Epoch of observation (MJD)';

/** Runs a command line with `input` at its end, and returns a reader of our output beside PRESTO's. */
function rerun(context, line, input, ...more) {
  const args = [...line.split(' '), ...more, referenceFile(context, input)];
  const cwd = scratchFolder();
  const { status, stderr } = dedisp(args, { cwd });
  expect(status, stderr).toBe(0);
  return (stem, theirStem = stem) => {
    const paths = [join(cwd, stem), referenceFile(context, `expected/${theirStem}`)];
    const [ours, theirs] = paths.map((path) => ({
      samples: readSamples(`${path}.dat`),
      inf: comparableInf(`${path}.inf`),
      pairs: readInf(`${path}.inf`).pairs,
    }));
    expect(ours.samples).toHaveLength(theirs.samples.length);
    const differences = (count, tolerance) =>
      countDifferences(ours.samples, theirs.samples, count, tolerance);
    return { ours, theirs, differences };
  };
}

// tutorial.fil has 187,520 spectra, of which PRESTO reads 187,200; its sweep at DM 30 is 17 samples.
// sim_rfi.fil has 144,000, and its sweep at DM 68 is 213.
const TUTORIAL_VALID = 187200 - 17;
const SIM_VALID = 144000 - 213;

test('prepdata -nobary -noclip', (context) => {
  const line = 'prepdata -nobary -noclip -dm 30 -o tutorial_prepdata';
  const { ours, theirs, differences } = rerun(context, line, 'tutorial.fil')('tutorial_prepdata');
  expect(differences(TUTORIAL_VALID)).toBe(0);
  expect(ours.inf).toEqual(theirs.inf);
});

test('prepsubband -nobary -noclip -downsamp 2', (context) => {
  const line =
    'prepsubband -nobary -noclip -lodm 28 -dmstep 2 -numdms 3 -nsub 8 -downsamp 2 -o tutorial_prepsubband';
  const outputs = rerun(context, line, 'tutorial.fil');
  for (const dm of [28, 30, 32]) {
    const { ours, theirs, differences } = outputs(`tutorial_prepsubband_DM${dm}.00`);
    expect(differences(theirs.pairs[0][1] + 1)).toBe(0);
    expect(ours.inf).toEqual(theirs.inf);
    expect(ours.pairs[0][1]).toBeGreaterThan(theirs.pairs[0][1]);
  }
});

test.for([
  ['sim_clip', 'prepdata -nobary -dm 68 -o sim_clip'],
  ['sim_zerodm', 'prepdata -nobary -noclip -zerodm -dm 68 -o sim_zerodm'],
])('%s agrees to 1e-5', ([stem, line], context) => {
  const { ours, theirs, differences } = rerun(context, line, 'sim_rfi.fil')(stem);
  expect(differences(SIM_VALID, 1e-5)).toBe(0);
  expect(ours.inf).toEqual(theirs.inf);
});

test.for([
  ['sim_bary', 'prepdata -noclip -dm 68 -o sim_bary'],
  ['sim_bary_DM68.00', 'run --bary --dm 68 --name sim_bary'],
])('%s has the epoch and the 6 inserted samples of PRESTO', ([stem, line], context) => {
  const { ours, theirs, differences } = rerun(context, line, 'sim_rfi.fil')(stem, 'sim_bary');
  expect(Math.abs(ours.inf[EPOCH] - theirs.inf[EPOCH]) * 86400).toBeLessThan(0.001);
  expect(ours.inf).toEqual({
    ...theirs.inf,
    [EPOCH]: ours.inf[EPOCH],
    'Data file name without suffix': stem,
  });
  expect(ours.pairs[0]).toEqual([0, SIM_VALID + 6 - 1]);
  expect(differences(SIM_VALID)).toBeLessThan(0.01 * SIM_VALID);
});

test.for([
  ['tutorial_nobaseline.tim', ['-nobaseline']],
  ['tutorial_baseline.tim', []],
])('dedisperse writes the bytes of %s', ([name, flags], context) => {
  const args = ['dedisperse', referenceFile(context, 'tutorial.fil'), '-d', '30', ...flags];
  const { stdout } = dedisp(args, { encoding: 'buffer' });
  expect(stdout.equals(readFileSync(referenceFile(context, `expected/${name}`)))).toBe(true);
});

test('prepsubband -mask is identical away from the block that PRESTO spills into', (context) => {
  const line = 'prepsubband -nobary -noclip -lodm 68 -numdms 1 -nsub 8 -o sim_mask -mask';
  const mask = referenceFile(context, 'expected/sim_rfifind.mask');
  const { ours, theirs, differences } = rerun(context, line, 'sim_rfi.fil', mask)('sim_mask_DM68.00');
  // The one channel that is masked for a while is 124 samples late, and its interval ends at spectrum 57,600.
  const [spillStart, spillEnd] = [57600 - 124, 60000 - 124];
  expect(differences(spillStart)).toBe(0);
  expect(differences(spillEnd)).toBe(2400);
  expect(differences(theirs.pairs[0][1] + 1)).toBe(2400);
  expect(ours.inf).toEqual(theirs.inf);
});
