import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { dedispJson } from './timing.js';

export const TRANSIENTX_ENV = { OMP_WAIT_POLICY: 'passive' };
/** The cleaning that its README gives. */
export const CLEANING = '--zapthre 3.0 --overlap 0.1 --snrloss 0.1 -l 2.0 --drop -z kadaneF 8 4 zdot';

/** A call with DDplan's trials for `dms`, which it writes into `folder`, and dedisp's threshold and widths. */
export function transientxCommand(file, dms, folder, flags) {
  const path = join(folder, 'ddplan.txt');
  const { passes } = dedispJson(['plan', file, '--dm', dms]);
  const lines = passes.map(
    (pass) => `${pass.downsample} 1 ${pass.lowDm} ${pass.dmStep} ${pass.count} 0.1 0.1\n`,
  );
  writeFileSync(path, lines.join(''));
  const words = `-t ${availableParallelism()} --thre 7 --maxw 0.1 ${flags} -o x`.split(' ');
  return ['transientx_fil', ...words, '--ddplan', path, '-f', file];
}

/** Its candidates for a file that starts at `startMjd`. It works in the new folder `cwd`. */
export function transientxCandidates(file, dms, cwd, startMjd) {
  mkdirSync(cwd, { recursive: true });
  const [program, ...args] = transientxCommand(file, dms, cwd, CLEANING);
  const env = { ...process.env, ...TRANSIENTX_ENV };
  const { status, stderr } = spawnSync(program, args, { cwd, env, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`${program} failed: ${stderr.slice(-500)}`);
  return readdirSync(cwd)
    .filter((name) => name.endsWith('.cands'))
    .flatMap((name) => readFileSync(join(cwd, name), 'utf8').trim().split('\n'))
    .map((line) => {
      const [, , mjd, dm, widthMs, snr] = line.split('\t').map(Number);
      return { timeSeconds: (mjd - startMjd) * 86400, dm, widthSeconds: widthMs / 1000, snr };
    });
}
