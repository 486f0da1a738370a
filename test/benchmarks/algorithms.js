// Each algorithm's speed against its error on HTRU-60's plan, and the cost model against the time that the sums took.
// Usage: npm run bench:algorithms [-- FLAGS], with flags of `dedisp bench` such as --nbits 8.
import { dedispJson, machine, medianOf, printHeading, printRow, short } from './timing.js';

const RUNS = 3;
const CASES = [
  ...['direct', 'subband', 'tree', 'tree-padded', 'fdmt'].map((algorithm) => [algorithm, '0.55']),
  ...['0.4', '0.45', '0.5', '0.7', '1'].map((maxError) => ['auto', maxError]),
];

console.log(`${machine()}; medians of ${RUNS}.\n`);
printHeading(
  'Algorithm',
  '`--max-error`',
  'Worst error',
  'Additions per sample',
  'Seconds',
  '× real time',
  'ps per unit of cost',
);
for (const [algorithm, maxError] of CASES) {
  const flags = [
    '--backend',
    'cpu',
    '--algorithm',
    algorithm,
    '--max-error',
    maxError,
    ...process.argv.slice(2),
  ];
  const run = await medianOf(RUNS, () => {
    const measured = dedispJson(['bench', ...flags]);
    return { ...measured, seconds: measured.planSeconds + measured.runSeconds };
  });
  printRow(
    `\`${algorithm}\``,
    maxError,
    run.delayError.toFixed(3),
    short((run.additionsPerSecond * run.runSeconds) / (run.planeBytes / 4)),
    short(run.seconds),
    short(run.timesRealTime),
    short((1e12 * run.stepSeconds.sum) / run.modelCost),
  );
}
