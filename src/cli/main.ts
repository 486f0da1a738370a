import { Command, CommanderError } from 'commander';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { packageVersion } from '../package.js';
import { COMMAND_SUMMARIES, loadCommand } from './commands.js';
import { Interrupted } from './interrupt.js';
import { createLog, type LogFlags } from './log.js';
import { followParent, needsRelaunch, relaunch } from './relaunch.js';
import { allowForSlips, refuseWrongCommand } from './slips.js';

const EXIT_FAILED = 1;
const EXIT_USAGE = 2;

export async function main(args: readonly string[]): Promise<void> {
  if (needsRelaunch()) return relaunch(args);
  followParent();
  process.stdout.on('error', onStandardOutputError);
  const program = new Command('dedisp')
    .description('Dedisperses filterbank files, PSRFITS and voltages, and searches them for single pulses.')
    .version(packageVersion())
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(`${text.trim().replaceAll('\n', ' ')}\n`) })
    .addHelpText('after', '\nExample:\n  dedisp run obs.fil --dm 0:1000');
  const called = args[0] === 'help' ? args[1] : args[0];
  let flags = (): LogFlags => ({});
  try {
    refuseWrongCommand(args);
    for (const [name, summary] of Object.entries(COMMAND_SUMMARIES)) {
      const command = program.command(name).summary(summary);
      if (name !== called) continue;
      (await loadCommand(name)).define(command);
      allowForSlips(command, createLog);
      flags = () => command.opts();
    }
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    process.exitCode = exitStatusOf(error);
    if (error instanceof CommanderError) return;
    createLog(flags()).error(messageOf(error));
    if (process.env.DEDISP_DEBUG) console.error(error);
  }
}

function exitStatusOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;
  if (error instanceof Interrupted) return error.exitStatus;
  return error instanceof UsageError ? EXIT_USAGE : EXIT_FAILED;
}

/** A reader that has seen enough, as `head` has, is no failure. */
function onStandardOutputError(error: Error): void {
  if (codeOf(error) === 'EPIPE') return;
  createLog({}).error(`cannot write to standard output: ${error.message}`);
  process.exitCode = EXIT_FAILED;
}
