import { createRequire } from 'node:module';
import type { SingleBar } from 'cli-progress';
import type { Control, Progress } from '../pipeline/options.js';
import { abortOnSignals } from './interrupt.js';
import { createLog, type LogFlags } from './log.js';

/** Runs `action` with the log, an abort on signals and, on a terminal, a progress bar. */
export async function withProgress<Result>(
  flags: LogFlags,
  action: (control: Control & Required<Pick<Control, 'log' | 'signal'>>) => Promise<Result>,
): Promise<Result> {
  const isShown = process.stderr.isTTY && !flags.quiet && flags.logFormat !== 'json';
  let bar: SingleBar | undefined;
  const onProgress = ({ spectraDone, spectra }: Progress): void => {
    bar ??= startBar(spectra);
    bar.update(spectraDone);
  };
  try {
    return await action({
      log: createLog(flags),
      signal: abortOnSignals(),
      onProgress: isShown ? onProgress : undefined,
    });
  } finally {
    bar?.stop();
  }
}

function startBar(spectra: number | undefined): SingleBar {
  const { SingleBar, Presets } = createRequire(import.meta.url)(
    'cli-progress',
  ) as typeof import('cli-progress');
  const format =
    spectra === undefined
      ? '{value} spectra in {duration_formatted}'
      : '{bar} {percentage} %, {eta_formatted} left';
  // Line wrap stays on: a second Ctrl-C ends the process before the bar could restore it.
  const bar = new SingleBar(
    { format, clearOnComplete: true, linewrap: true, gracefulExit: false },
    Presets.shades_classic,
  );
  bar.start(spectra ?? Number.MAX_SAFE_INTEGER, 0);
  return bar;
}
