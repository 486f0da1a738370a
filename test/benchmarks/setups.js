// × real time for each telescope's set-up, each in a process of its own so that its peak memory is its own.
// Usage: npm run bench:setups [-- FLAGS], with flags of `dedisp bench` such as --search.
import { BENCH_SETUPS } from '../../dist/bench/setups.js';
import { dedispJson, machine, printHeading, printRow, short } from './timing.js';

console.log(`${machine()}; one run each.\n`);
printHeading(
  'Set-up',
  'Channels',
  'Sample (µs)',
  'DM range',
  'Trials',
  'Data (s)',
  '× real time',
  'Memory (MB)',
);
for (const [name, { tsampSeconds, trials }] of Object.entries(BENCH_SETUPS)) {
  const run = dedispJson(['bench', '--no-model', name, ...process.argv.slice(2)]);
  printRow(
    `\`${name}\``,
    run.channels,
    Number((1e6 * tsampSeconds).toPrecision(6)),
    trials.dm ?? 'its own',
    run.trials,
    run.dataSeconds,
    short(run.timesRealTime),
    Math.round(run.peakMemoryBytes / 1e6),
  );
}
