import { existsSync } from 'node:fs';
import { type Command, InvalidArgumentError, type Option } from 'commander';
import { UsageError } from '../errors.js';
import { parseDecimal } from '../formats/text-file.js';
import { isUnit, parseQuantity } from '../formats/units.js';
import type { Log } from '../log.js';
import { slipInDmOption } from '../plan/dm-slips.js';
import { COMMAND_SUMMARIES } from './commands.js';
import type { LogFlags } from './log.js';

/** What people type out of habit or haste. It is understood, warned of, or answered with the right form. */

/** Other tools' names for our commands, in lower case and without `.py`. */
const COMMAND_ALIASES: Readonly<Record<string, readonly string[]>> = {
  header: ['info', 'inspect', 'show', 'readfile'],
  search: ['find', 'heimdall', 'single_pulse_search', 'transientx'],
  run: ['dedisperse_all'],
  fake: ['simulate', 'fast_fake'],
  plot: ['waterfall', 'waterfaller', 'view'],
  coincide: ['coincidencer', 'coincidence'],
};

/** The same for flags, without dashes or underscores. */
const FLAG_ALIASES: Readonly<Record<string, readonly string[]>> = {
  '--dm': ['dms', 'lodm', 'hidm', 'dmstep', 'numdms', 'dmrange', 'maxdm', 'dmmax'],
  '--threshold': ['snr', 'sn', 'sigma', 'thresh', 'thre', 'minsnr', 'detectthresh'],
  '--out': ['output', 'outdir', 'outputdir', 'outfile'],
  '--threads': ['ncpus', 'nthreads', 'cpus', 'jobs'],
  '--downsample': ['downsamp'],
  '--ignore-channels': ['ignorechan', 'zapchans'],
  '--force': ['overwrite'],
};

const FLAG_EXAMPLES: Readonly<Record<string, string>> = { '--dm': ' LO:HI', '--threshold': ' 7' };

function meantBy(word: string, names: readonly string[], aliases: typeof FLAG_ALIASES): string | undefined {
  const bare = (text: string): string => text.toLowerCase().replace(/\.py$|[-_]/g, '');
  return (
    names.find((name) => bare(name) === bare(word)) ??
    names.find((name) => aliases[name]?.some((alias) => bare(alias) === bare(word)))
  );
}

/** Leaves to commander what is a command, and what it can correct by spelling. */
export function refuseWrongCommand(args: readonly string[]): void {
  const [first] = args;
  const names = Object.keys(COMMAND_SUMMARIES);
  if (first === undefined || [...names, 'help', '-h', '--help', '-V', '--version'].includes(first)) return;
  const meant = meantBy(first, names, COMMAND_ALIASES);
  if (meant)
    throw new UsageError(
      `unknown command '${first}'; did you mean \`dedisp ${[meant, ...args.slice(1)].join(' ')}\`?`,
    );
  const later = args.find((arg) => names.includes(arg));
  if (!later && !/^-$|^--dm|\.\p{L}|\//u.test(first) && !existsSync(first)) return;
  const rest = args.filter((arg) => arg !== later).join(' ');
  throw new UsageError(
    later
      ? `the command comes first: \`dedisp ${later} ${rest}\``
      : `a command is missing; try \`dedisp search ${rest}${args.includes('--dm') ? '' : ' --dm 0:1000'}\`, or \`dedisp --help\``,
  );
}

/** To be called once `command` has all its options. */
export function allowForSlips(command: Command, logOf: (flags: LogFlags) => Log): void {
  const warnings: string[] = [];
  for (const option of command.options) acceptUnits(option, warnings);
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (args) => parseOptions(correctedArgs(command, args));
  const dms: string[] = [];
  command.on('option:dm', (text: string) => dms.push(text));
  command.hook('preAction', () => {
    const flags = command.opts();
    if (new Set(dms).size > 1) warnings.push(repeatedDmWarning(dms, typeof flags.dm === 'string'));
    // A file for each trial is usual at a chosen DM.
    const isSearch =
      flags.search || flags.report || ['cand', 'csv'].some((name) => flags.format?.includes(name));
    const slip = typeof flags.dm === 'string' && dms.length === 1 && slipInDmOption(flags.dm, isSearch);
    for (const warning of slip ? [...warnings, slip] : warnings) logOf(flags).warn(warning);
  });
}

function repeatedDmWarning(dms: readonly string[], takesList: boolean): string {
  const used = `--dm is given ${dms.length} times, and only the last, ${dms.at(-1)}, is used`;
  if (!takesList) return used;
  const ends = dms.flatMap((text) => text.split(/[:,]/).slice(0, 2)).map(Number);
  const list = dms.some((text) => text.includes(':')) ? '' : `--dm ${dms.join()}, or the range `;
  return `${used}; did you mean ${list}--dm ${Math.min(...ends)}:${Math.max(...ends)}?`;
}

/** A sample time of a second or more, or a band below the ionosphere's cut-off, lacks its unit. */
const LIKELY_UNITS: readonly (readonly [
  flag: RegExp,
  isOdd: (value: number) => boolean,
  read: string,
  meant: string,
])[] = [
  [/^--(tsamp|dt)$/, (value) => value >= 1, 's', 'us'],
  [/^--(fcentre|fctr|fch1)$/, (value) => value < 10, 'MHz', 'GHz'],
];

/** An option whose value is called `<seconds>`, `<ms>` or `<mhz>` takes any unit of that kind. */
function acceptUnits(option: Option, warnings: string[]): void {
  const unit = /<(\w+)>$/.exec(option.flags)?.[1].toLowerCase() ?? '';
  const { parseArg, long = '' } = option;
  if (!isUnit(unit) || !parseArg) return;
  option.argParser((text, previous) => {
    const value = parseQuantity(text, unit);
    if (value === undefined) {
      throw new InvalidArgumentError(
        `Expected a number, which may have a unit, as in ${unit === 'mhz' ? '1.4GHz' : '64us'}.`,
      );
    }
    for (const [flag, isOdd, read, meant] of LIKELY_UNITS) {
      if (flag.test(long) && parseDecimal(text) !== undefined && isOdd(value)) {
        warnings.push(`${long} ${text} is read as ${text} ${read}; did you mean ${long} ${text}${meant}?`);
      }
    }
    return parseArg(String(value), previous);
  });
}

function correctedArgs(command: Command, args: readonly string[]): string[] {
  const corrected = [...args];
  const longNames = command.options.flatMap(({ long, hidden }) => (long && !hidden ? long : []));
  for (let at = 0; at < args.length && args[at] !== '--'; at++) {
    const [flag] = args[at].split('=');
    const option = command.options.find(({ short, long }) => flag === short || flag === long);
    // Commander would read `-out x` as `-o ut`, with the input x.
    const meant = !option && /^-.{2}/.test(flag) && meantBy(flag, longNames, FLAG_ALIASES);
    if (meant)
      throw new UsageError(`unknown option '${flag}'; did you mean ${meant}${FLAG_EXAMPLES[meant] ?? ''}?`);
    if (!option || flag !== args[at]) continue;
    if (flag === '--dm' && option.flags.endsWith('<trials>')) refuseSpacedDms(args.slice(at + 1));
    if (option.required) at++;
    // `--clip obs.fil`: the file is no value of the flag.
    else if (option.optional && isFileName(args[at + 1])) corrected[at] = `${flag}=${option.presetArg}`;
  }
  return corrected;
}

function isFileName(arg = '--'): boolean {
  return (
    arg === '-' || (parseDecimal(arg) === undefined && (existsSync(arg) || !/^-|^[\d.,]+\w?$/.test(arg)))
  );
}

function refuseSpacedDms(following: readonly string[]): void {
  const end = following.findIndex(
    (arg, at) => parseDecimal(arg.replace(/,$/, '')) === undefined || (at > 0 && existsSync(arg)),
  );
  const words = following.slice(0, end < 0 ? undefined : end);
  if (words.length < 2) return;
  const dms = words.map(Number.parseFloat);
  const isRange = dms.length === 2 || (dms.length === 3 && dms[2] < dms[1]);
  throw new UsageError(
    `--dm takes one word, but is followed by ${words.join(' ')}; did you mean --dm ${dms.join(isRange ? ':' : ',')}?`,
  );
}
