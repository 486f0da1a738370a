import type { Estimate } from '../pipeline/estimate.js';
import type { PassFigures } from '../pipeline/figures.js';
import { bandOf, describeBand } from '../plan/band.js';
import { planTable } from '../plan/files/table.js';
import { countTrials } from '../plan/passes.js';
import type { Setup } from '../spectra.js';
import { formatBytes } from '../system/bytes.js';
import { short, table } from './table.js';

const HEADING = ['Pass', 'Algorithm', 'Adds/sample', 'Delay error', 'S/N loss', 'Smearing (ms)', 'Sweep (s)'];

/** DDplan's table, then what each pass and the whole run will take. `figures` is [scheduled pass]. */
export function planText(setup: Setup, estimate: Estimate, figures: readonly PassFigures[]): string {
  const { plan, scheduled, memoryBytes, diskBytes } = estimate;
  const rows = figures.map((pass, index) => [
    String(plan.passes.indexOf(scheduled[index].pass) + 1),
    pass.algorithm,
    pass.additionsPerSample.toFixed(1),
    pass.delayError.toFixed(3),
    `${(100 * pass.snrLoss).toFixed(1)} %`,
    `${short(1000 * pass.leastSmearingSeconds)} to ${short(1000 * pass.smearingSeconds)}`,
    short(pass.sweepSeconds),
  ]);
  return `${planTable(plan)}

${table([HEADING, ...rows])}
The delay error is the worst trial's, in its samples; the loss is what it costs a pulse one sample wide.

Set-up:         ${describeBand(bandOf(setup))}
Trials:         ${countTrials(plan.passes)}
Longest sweep:  ${short(Math.max(...figures.map((pass) => pass.sweepSeconds)))} s
Memory:         ${formatBytes(memoryBytes)}
Disk:           ${diskBytes === undefined ? 'depends on the length; give a file or --duration' : formatBytes(diskBytes)}
`;
}
