import { copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';

export const SEARCH = ['--search', '--no-report', '--dm', '340:360:10', '--backend', 'cpu', '-o', 'out'];

/** Names that a shell, Slurm or a CSV would read something into. */
export const AWKWARD_NAMES = [
  `it's "a", b.fil`,
  '$(touch ran) `touch ran` %j\\.fil',
  '脉冲\nOBSERVATIONS\n#SBATCH -H.fil',
];

/** A folder with a copy of the burst under each name, and a way to call `dedisp batch --json` there. */
export function survey(names, cwd = scratchFolder()) {
  for (const name of names) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    copyFileSync(fixture('burst.fil'), join(cwd, name));
  }
  const batch = (...args) => {
    const result = dedisp(['batch', '--json', ...args], { cwd });
    const summary = JSON.parse(result.stdout || '{}');
    return { ...result, ...summary, statuses: summary.observations?.map(({ status }) => status) };
  };
  return { cwd, batch };
}
