// Each algorithm's speed against its error on HTRU-60's plan, and the cost model against the time that the sums took.
// Usage: npm run bench:algorithms [-- FLAGS], with flags of `dedisp bench` such as --nbits 8.
import { dedispJson, machine, printHeading, printRow, short } from './timing.js';

const ROUNDS = 3;
const CASES = [
  ...['direct', 'subband', 'tree', 'tree-padded', 'fdmt'].map((algorithm) => [algorithm, '0.55']),
  ...['0.4', '0.45', '0.5', '0.7', '1'].map((maxError) => ['auto', maxError]),
];

// Every case runs once in each round, so that a slow spell of the machine does not fall on one of them.
const fastest = [];
for (let round = 0; round < ROUNDS; round++) {
  for (const [index, [algorithm, maxError]] of CASES.entries()) {
    const flags = ['--backend', 'cpu', '--algorithm', algorithm, '--max-error', maxError];
    const run = dedispJson(['bench', '--no-model', ...flags, ...process.argv.slice(2)]);
    const seconds = run.planSeconds + run.runSeconds;
    if (round === 0 || seconds < fastest[index].seconds) fastest[index] = { ...run, seconds };
  }
}

console.log(`${machine()}; the fastest of ${ROUNDS} runs.\n`);
printHeading(
  'Algorithm',
  '`--max-error`',
  'Worst error',
  'Additions per sample',
  'Seconds',
  '× real time',
  'ps per unit of cost',
);
for (const [index, [algorithm, maxError]] of CASES.entries()) {
  const run = fastest[index];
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
