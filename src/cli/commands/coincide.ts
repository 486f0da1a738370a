import type { Command } from 'commander';
import { general } from '../../formats/printf.js';
import { bestFirst, type Coincidences, coincide, summaryOf, verdictOf } from '../../review/coincide.js';
import { abortOnSignals } from '../interrupt.js';
import { addLogFlags, createLog, type LogFlags, printable } from '../log.js';
import { table } from '../tables.js';
import { fileName, positiveInteger } from '../values.js';

interface CoincideFlags extends LogFlags {
  readonly maxBeams?: number;
  readonly out: string;
  readonly name: string;
  readonly force?: boolean;
}

const ROWS = 10;
const NAME_COLUMNS = 16;

const EXAMPLES = `
Example:
  dedisp batch beam*.fil --search --dm 0:1000 -o results
  dedisp coincide results`;

export function define(command: Command): void {
  command
    .description(
      'Matches the candidates of beams that were observed together, and labels what appears at once in too many as RFI. ' +
        'It writes one table of events, and a page.',
    )
    .argument('<paths...>', "the beams' .csv lists, or folders that searches or a batch wrote to")
    .option(
      '--max-beams <n>',
      'the most beams that a burst can be in (default: 4, or one less than there are)',
      positiveInteger,
    )
    .option('-o, --out <folder>', 'where to write', fileName, '.')
    .option('--name <base>', 'the name of the .csv and .html', fileName, 'coincidence')
    .option('--force', 'replace them');
  addLogFlags(command)
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], flags: CoincideFlags) => {
      const { maxBeams, out: folder, name, force = false } = flags;
      const log = createLog(flags);
      const result = await coincide(paths, { maxBeams, folder, name, force, log, signal: abortOnSignals() });
      process.stdout.write(
        `${result.events.length > 0 ? `${eventTable(result)}\n` : ''}${summaryOf(result)}.\n`,
      );
      log.info(`wrote ${result.outputs.join(' and ')}`);
    });
}

function eventTable({ events, beams }: Coincidences): string {
  const rows = bestFirst(events)
    .slice(0, ROWS)
    .map((event) => {
      const [{ snr, dm, seconds, widthSeconds, beam }] = event.seen;
      // Beams differ at the ends of their names.
      const name = printable(beams[beam]).replace(new RegExp(`^.{2,}(?=.{${NAME_COLUMNS - 1}}$)`, 'u'), '…');
      const width = general(1000 * widthSeconds, 4);
      return [
        snr.toFixed(1),
        dm.toFixed(2),
        seconds.toFixed(4),
        width,
        `${event.seen.length}`,
        name,
        verdictOf(event),
      ];
    });
  return table([['S/N', 'DM', 'Time (s)', 'Width (ms)', 'Beams', 'Best beam', 'Verdict'], ...rows]);
}
