import { type Command, InvalidArgumentError } from 'commander';
import { UsageError } from '../../errors.js';
import { plotCandidates } from '../../review/plot.js';
import { groupsOfList, recordBeside } from '../../review/plot-list.js';
import { configOf, MAX_TOP } from '../../run/config.js';
import { baseNameOf } from '../../run-plan/run-plan.js';
import { addCleanFlags, type CleanFlags, cleanOptionsOf } from '../flags/clean.js';
import { addSampleFlags, type InputFlags, inputOptionsOf } from '../flags/input.js';
import { addLogFlags, type LogFlags, printable } from '../log.js';
import { withProgress } from '../progress.js';
import {
  anyNumber,
  fileName,
  nonNegativeNumber,
  positiveInteger,
  positiveNumber,
  wholeWithin,
} from '../values.js';

interface PlotFlags extends CleanFlags, InputFlags, LogFlags {
  readonly dm?: number;
  readonly time?: number;
  readonly width?: number;
  readonly csv?: string;
  readonly rows?: readonly number[];
  readonly top?: number;
  readonly raw?: boolean;
  readonly out: string;
  readonly name?: string;
  readonly force?: boolean;
  readonly dmConstant?: number;
  readonly threads?: number;
}

const LIST_ENDING = /\.(csv|tsv|cand|txt)$/i;

const EXAMPLES = `
Examples:
  dedisp plot obs.fil --dm 474 --time 2.03
  dedisp plot obs.csv --rows 3,10-12 -o pictures
  dedisp plot obs.sources.csv --raw`;

export function define(command: Command): void {
  command
    .description(
      'Draws any candidate: a PNG of each, and a page that shows them cleaned or raw. It prints their paths.',
    )
    .argument('[files...]', 'the files of one observation, a list of candidates (.csv or .cand), or both')
    .optionsGroup('One candidate:')
    .option('--dm <dm>', 'its DM in pc/cm³', nonNegativeNumber)
    .option(
      '--time <seconds>',
      'its arrival in the highest channel, from the start of the first file',
      anyNumber,
    )
    .option(
      '--width <seconds>',
      'its width (default: that of the best pulse within 25 ms of the time)',
      positiveNumber,
    )
    .optionsGroup('Rows of a list:')
    .option('--csv <file>', 'the list, whatever its name ends in', fileName)
    .option('--rows <list>', 'rows to draw, from 1 below the heading: 3,10-12', rowNumbers)
    .option('--top <n>', 'draw only the strongest n, with RFI last (default: 100)', wholeWithin(1, MAX_TOP))
    .optionsGroup('Output:')
    .option('--raw', 'show the data before cleaning in the PNGs, and first on the page')
    .option('-o, --out <folder>', 'where to write', fileName, '.')
    .option('--name <base>', "what the outputs' names start with (default: the input's, less its extension)")
    .option('--force', 'replace earlier pictures');
  addLogFlags(command).optionsGroup("As for a search (default: as in the list's record):");
  addSampleFlags(addCleanFlags(command, 'auto'))
    .option(
      '--dm-constant <k>',
      "dispersion constant in s MHz² cm³/pc (default: PRESTO's 1/0.000241)",
      positiveNumber,
    )
    .option('--threads <n>', 'CPU threads (default: as many as the process may use)', positiveInteger)
    .addHelpText('after', EXAMPLES)
    .action(plot);
}

async function plot(args: string[], flags: PlotFlags, command: Command): Promise<void> {
  const { dm, time, width, out: folder, name, force, dmConstant, threads, raw = false } = flags;
  const files = args.filter((arg) => !LIST_ENDING.test(arg));
  const [list, another] = [...args.filter((arg) => LIST_ENDING.test(arg)), ...(flags.csv ? [flags.csv] : [])];
  if (another !== undefined)
    throw new UsageError(`${list} and ${another} are both lists; give one at a time`);
  if (list !== undefined && (dm ?? time ?? width) !== undefined) {
    throw new UsageError(
      `--dm, --time and --width give a candidate, and so does ${list}; choose its --rows instead`,
    );
  }
  if (
    list === undefined &&
    (files.length === 0 || dm === undefined || time === undefined || flags.rows || flags.top)
  ) {
    throw new UsageError(
      'give a file with --dm and --time, or a list such as obs.csv, perhaps with --rows or --top',
    );
  }
  const rfi = command.getOptionValueSource('rfi') === 'cli' ? flags.rfi : undefined;
  const typed = {
    ...inputOptionsOf(flags),
    ...cleanOptionsOf({ ...flags, rfi }),
    folder,
    name,
    force,
    dmConstant,
    threads,
  };
  const recorded = list === undefined ? undefined : recordBeside(list)?.options;
  const config = configOf({
    rfi: 'auto',
    ...recorded,
    // Times count from the start of the first file, whatever part was searched.
    ...{ startSeconds: undefined, startSpectra: undefined, durationSeconds: undefined },
    ...Object.fromEntries(Object.entries(typed).filter(([, value]) => value !== undefined)),
  });
  await withProgress(flags, async ({ log, signal }, print) => {
    const one = { dm: dm ?? 0, timeSeconds: time ?? 0, widthSeconds: width };
    const groups = list === undefined ? [{ files, targets: [one] }] : groupsOfList(list, files, flags, log);
    const pageName = list && `${name ?? baseNameOf(list)}.plots`;
    const options = { ...config, widestPulseSeconds: config.maxWidthSeconds, pageName, raw, log, signal };
    for (const path of await plotCandidates(groups, options)) print(`${printable(path)}\n`);
  });
}

function rowNumbers(text: string, earlier: readonly number[] = []): number[] {
  const rows = text.split(',').flatMap((part) => {
    const [first, last = first, ...rest] = part.split(/[-:]/).map(positiveInteger);
    if (rest.length > 0 || last < first || last - first >= MAX_TOP)
      throw new InvalidArgumentError(`Expected rows such as 3,10-12, and at most ${MAX_TOP}.`);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
  return [...new Set([...earlier, ...rows])];
}
