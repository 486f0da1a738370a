import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type Command, Option } from 'commander';
import type { Logger } from 'pino';
import { codeOf } from '../errors.js';
import type { Log } from '../log.js';

export interface LogFlags {
  readonly quiet?: boolean;
  readonly logFormat?: 'text' | 'json';
}

export interface CliLog extends Log {
  error(message: string): void;
}

export function addLogFlags(command: Command): Command {
  return command
    .option('-q, --quiet', 'show only warnings and errors')
    .addOption(
      new Option('--log-format <format>', 'form of the messages on standard error')
        .choices(['text', 'json'])
        .default('text'),
    );
}

export function createLog(flags: LogFlags): CliLog {
  const log = flags.logFormat === 'json' ? jsonLog() : textLog;
  return flags.quiet ? { ...log, info() {} } : log;
}

const textLog: CliLog = {
  info: (message) => writeLine(message),
  warn: (message) => writeLine(`warning: ${message}`),
  error: (message) => writeLine(`error: ${message}`),
};

/** Text from a header or a file name must not move the cursor or break the line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function writeLine(message: string): void {
  writeToStandardError(`${printable(message)}\n`);
}

function writeToStandardError(text: string): void {
  try {
    writeSync(2, text);
  } catch (error) {
    if (codeOf(error) === 'EAGAIN') process.stderr.write(text);
    else if (codeOf(error) !== 'EPIPE') throw error;
  }
}

/** pino takes longer to load than a short run takes to start, so only JSON logs pay for it. */
function jsonLog(): CliLog {
  const pino = createRequire(import.meta.url)('pino') as typeof import('pino');
  const logger: Logger = pino(
    { base: undefined, formatters: { level: (level) => ({ level }) } },
    { write: writeToStandardError },
  );
  return {
    info: (message) => logger.info(message),
    warn: (message) => logger.warn(message),
    error: (message) => logger.error(message),
  };
}
