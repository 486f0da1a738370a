// Any input as a SIGPROC filterbank file.
import { type PositionOptions, withPosition } from '../bary/position.js';
import { type CleanOptions, createCleaner } from '../clean/cleaner.js';
import { describeCleaning } from '../clean/summary.js';
import { ShortInputError } from '../errors.js';
import { encodeHeader } from '../formats/sigproc-header.js';
import { type Input, openObservation } from '../input/open.js';
import type { InputOptions } from '../input/options.js';
import { silentLog } from '../log.js';
import type { Control } from '../run/options.js';
import type { SpectrumSource } from '../spectra.js';
import { availableThreads } from '../system/limits.js';
import { WorkerPool } from '../workers/pool.js';
import { Converter } from './converter.js';
import { planConversion, type ShapeOptions } from './plan.js';

export interface ConvertOptions extends InputOptions, CleanOptions, PositionOptions, ShapeOptions, Control {
  readonly threads?: number;
}

/** Takes the file's bytes. `bytes` is their count, or 0 where it is not known. */
export type FileWriter = (pieces: AsyncIterable<Uint8Array>, bytes: number) => Promise<void>;

export interface Conversion {
  readonly spectra: number;
  readonly channels: number;
  readonly bits: number;
}

/** Writing is the limit well before more threads help. */
const MOST_DEFAULT_THREADS = 8;

/** Undefined if the writer stopped early, as when the reader of a pipe has had enough. */
export async function convert(
  input: Input,
  options: ConvertOptions,
  write: FileWriter,
): Promise<Conversion | undefined> {
  const { log = silentLog, threads = Math.min(MOST_DEFAULT_THREADS, availableThreads()) } = options;
  const rescale = options.rescale ?? (options.rfi === 'auto' || undefined);
  const opened = await openObservation(input, { ...options, rescale, plansNoTrials: true }, log);
  const pool = new WorkerPool(threads);
  let source: SpectrumSource | undefined;
  try {
    const observation = withPosition(opened, options);
    const cleaner = await createCleaner(observation, { ...options, threads }, log);
    const plan = planConversion(observation, cleaner.layout, options, log);
    const header = encodeHeader(plan.header);
    source = cleaner.clean(await cleaner.input.open(undefined, pool), pool);
    const converter = new Converter(source, plan, cleaner, pool, options);
    let isComplete = false;
    async function* pieces(): AsyncGenerator<Uint8Array> {
      yield header;
      yield* converter.pieces();
      isComplete = true;
      if (converter.spectra === 0)
        throw new ShortInputError(
          `${observation.files[0]}: it ended before one output spectrum was complete`,
        );
    }
    const samples = (plan.spectra ?? 0) * plan.outputChannels;
    await write(pieces(), samples && header.length + (samples * plan.bits) / 8);
    if (!isComplete) return undefined;
    converter.report(log);
    const cleaning = describeCleaning(cleaner.summary());
    if (cleaning) log.info(cleaning);
    return { spectra: converter.spectra, channels: plan.outputChannels, bits: plan.bits };
  } finally {
    await opened.close();
    await source?.close();
    await pool.close();
  }
}
