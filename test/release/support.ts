import { spawnSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect } from 'vitest';
import { fixture, ROOT, scratchFolder } from '../support/cli.js';

if (!process.env.DEDISP_RELEASED) throw new Error('run these checks with test/release/run');

/** The folder of the released commit, built. */
export const RELEASED = resolve(process.env.DEDISP_RELEASED);

/** A scratch folder that holds `burst.fil`, `pulsar.fil`, and `rfi.fil` with its mask. */
export function folderWithInputs() {
  const folder = scratchFolder();
  copyFileSync(fixture('burst.fil'), join(folder, 'burst.fil'));
  for (const name of ['pulsar.fil', 'rfi.fil', 'rfi_rfifind.mask', 'rfi_rfifind.stats']) {
    copyFileSync(fixture(`peers/${name}`), join(folder, name));
  }
  return folder;
}

/** Runs a shell script, which must succeed, in which `dedisp` is the command of the package in `root`. */
function shellOf(root) {
  return (script, cwd, env = {}) => {
    const result = spawnSync('bash', ['-ec', `dedisp() { "$NODE" "$BIN" "$@"; }; ${script}`], {
      cwd,
      encoding: 'utf8',
      env: { ...process.env, ...env, NODE: process.execPath, BIN: join(root, 'bin/dedisp.js') },
    });
    expect(result.status, `${script}, with ${root}: ${result.stderr}`).toBe(0);
    return result;
  };
}

export const withReleased = shellOf(RELEASED);
export const withCurrent = shellOf(ROOT);

/** A pattern for `toMatchObject`: the same fields with values of the same types. Lists go by their first items. */
export function shapeOf(value) {
  if (Array.isArray(value)) return { first: shapeOf(value[0]) };
  if (value === null || typeof value !== 'object') return value === null ? 'null' : typeof value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, shapeOf(field)]));
}

/** Among candidates with `dm` and `snr`, the strongest is the burst of `burst.fil`: DM 350, S/N 40, at 1.5 s. */
export function expectBurst(candidates, timeField) {
  const [best] = candidates.toSorted((a, b) => b.snr - a.snr);
  expect(Math.abs(best.dm - 350)).toBeLessThan(8);
  expect(Math.abs(best.snr - 40)).toBeLessThan(6);
  expect(Math.abs(best[timeField] - 1.5)).toBeLessThan(0.005);
  return best;
}
