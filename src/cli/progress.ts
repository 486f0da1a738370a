import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import type { SingleBar } from 'cli-progress';
import type { Control, Progress } from '../run/options.js';
import { abortOnSignals } from './interrupt.js';
import { type CliLog, createLog, type LogFlags } from './log.js';

export interface CliControl extends Control {
  readonly log: CliLog;
  readonly signal: AbortSignal;
}

/**
 * Runs `action` with the log, an abort on signals and, on a terminal, a progress bar. The bar erases the line on
 * which it began, so it makes way for every message, and for whatever `print` sends to standard output.
 * `stop` is as for `abortOnSignals`.
 */
export async function withProgress<Result>(
  flags: LogFlags & { readonly memory?: number },
  action: (control: CliControl, print: (text: string) => void) => Promise<Result>,
  stop?: AbortController,
): Promise<Result> {
  // By default V8 lets garbage grow to several times the live heap, which in heavy RFI passes a limit on memory.
  if (flags.memory !== undefined || process.env.SLURM_JOB_ID) setFlagsFromString('--heap-growing-percent=20');
  const isShown = process.stderr.isTTY && !flags.quiet && flags.logFormat !== 'json';
  let bar: SingleBar | undefined;
  const onProgress = (progress: Progress): void => {
    bar ??= startBar(progress);
    bar.update(progress.spectraDone);
  };
  const removeBar = (): void => {
    bar?.stop();
    bar = undefined;
  };
  const withoutBar = (write: (text: string) => void) => (text: string) => {
    removeBar();
    write(text);
  };
  const { info, warn, error } = createLog(flags);
  try {
    return await action(
      {
        log: { info: withoutBar(info), warn: withoutBar(warn), error: withoutBar(error) },
        signal: abortOnSignals(stop),
        onProgress: isShown ? onProgress : undefined,
      },
      withoutBar((text) => process.stdout.write(text)),
    );
  } finally {
    removeBar();
  }
}

function startBar({ spectraDone, spectra }: Progress): SingleBar {
  const { SingleBar, Presets } = createRequire(import.meta.url)(
    'cli-progress',
  ) as typeof import('cli-progress');
  const format = spectra === undefined ? '{value} spectra' : '{bar} {percentage} %, {eta_formatted} left';
  // Line wrap stays on: a second Ctrl-C ends the process before the bar could restore it.
  const bar = new SingleBar(
    { format, clearOnComplete: true, linewrap: true, gracefulExit: false },
    Presets.shades_classic,
  );
  bar.start(spectra ?? Number.MAX_SAFE_INTEGER, spectraDone);
  return bar;
}
