import { type Command, Option } from 'commander';
import { UsageError } from '../errors.js';

/** An option in the style of PRESTO and SIGPROC, such as `-lodm <dm>`, which commander would not accept as it is. */
export function singleDash(flags: string, description: string): Option {
  const [name] = flags.split(' ');
  if (name.length === 2) return new Option(flags, description);
  const option = new Option(`-${flags}`, description);
  option.short = name;
  option.flags = flags;
  return option;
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
