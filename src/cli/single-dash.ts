import { type Command, Option } from 'commander';
import { UsageError } from '../errors.js';

export type FlagRow = readonly [
  flags: string,
  description: string,
  parse?: (text: string) => number,
  byDefault?: number,
];

/** Options in the style of PRESTO and SIGPROC, such as `-lodm <dm>`, which commander would not accept as they are. */
export function addSingleDashFlags(command: Command, rows: readonly FlagRow[]): Command {
  for (const [flags, description, parse, byDefault] of rows) {
    const [name] = flags.split(' ');
    const option = new Option(name.length === 2 ? flags : `-${flags}`, description).default(byDefault);
    if (name.length > 2) Object.assign(option, { short: name, flags });
    command.addOption(parse ? option.argParser(parse) : option);
  }
  return command;
}

/**
 * Refuses, by name, any single-dash flag that the command lacks. Left to itself, commander would read a mistyped
 * `-ofset` as `-o fset`.
 */
export function refuseOtherFlags(command: Command): Command {
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (args) => {
    for (let at = 0; at < args.length && args[at] !== '--'; at++) {
      const arg = args[at];
      const option = command.options.find(({ short, long }) => arg === short || arg === long);
      if (option?.required) at++;
      else if (!option && /^-[^-]/.test(arg) && arg !== '-h') {
        throw new UsageError(
          `${arg} is not supported; \`dedisp ${command.name()} --help\` lists the flags that are`,
        );
      }
    }
    return parseOptions(args);
  };
  return command;
}
