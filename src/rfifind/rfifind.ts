// PRESTO's rfifind: statistics of each channel in each interval, and the mask that they give.
import { writeFileSync } from 'node:fs';
import { prestoStep } from '../clean/presto/step.js';
import { applyStep } from '../clean/step.js';
import { CleaningCounts } from '../clean/summary.js';
import { destinationOf, infNameOf } from '../compat/drop-in.js';
import { infOf, openPrestoInput, type PrestoInput, type PrestoOptions } from '../compat/presto-input.js';
import { DedispError } from '../errors.js';
import { formatInf, type Inf } from '../formats/presto-inf.js';
import {
  encodeMask,
  encodeStatistics,
  type RfifindStatistics,
  readRfifindResults,
} from '../formats/rfifind.js';
import { LARGEST_RADIX, radicesOf } from '../input/voltage/fft.js';
import { largest, significant } from '../numbers.js';
import { claimOutputs } from '../output/folder.js';
import { writeFailure } from '../output/series-file.js';
import { type Config, configOf } from '../run/config.js';
import type { Control } from '../run/options.js';
import { checkThreadMemory } from '../run-plan/memory.js';
import { ascendingChannels } from '../spectra.js';
import { formatBytes } from '../system/bytes.js';
import { WASM_MEMORY_LIMIT_BYTES } from '../wasm.js';
import { WorkerPool } from '../workers/pool.js';
import { flagCells, type Thresholds } from './flags.js';
import { describeMask, maskPage } from './page.js';
import { measureIntervals, measuringBytes } from './statistics.js';
import { LOWEST_BIN } from './worker.js';

export interface RfifindOptions extends PrestoOptions, Thresholds {
  /** An interval is the nearest whole number of PRESTO's blocks, unless `blocks` gives that number. */
  readonly intervalSeconds: number;
  readonly blocks?: number;
  /** Makes the mask anew from the files of an earlier call. */
  readonly reusesStatistics?: boolean;
}

interface Measured {
  readonly inf: Inf;
  readonly statistics: RfifindStatistics;
  /** [interval] */
  readonly padded: Uint8Array;
}

/** With fewer, the zeros of a last interval that is not whole are among those that give a channel's pad value. */
const FEWEST_INTERVALS = 8;

/** Returns the names of the files written. */
export async function rfifind(
  files: readonly string[],
  options: RfifindOptions,
  control: Control,
): Promise<readonly string[]> {
  const config = configOf({ ...control, threads: options.threads }, { hasOwnOutputs: true });
  const { log, signal } = config;
  const destination = destinationOf(options.out);
  const stem = `${destination.baseName}_rfifind`;
  const endings = [...(options.reusesStatistics ? [] : ['inf', 'stats']), 'html', 'bytemask', 'mask'];
  const names = endings.map((ending) => `${stem}.${ending}`);
  const claim = await claimOutputs({ ...destination, names, inputs: files, diskBytes: 0, log, signal });
  try {
    const { inf, statistics, padded } = options.reusesStatistics
      ? readRfifindResults(`${options.out}_rfifind`)
      : await measureFiles(files, infNameOf(options.out, stem), options, config);
    checkZapped(options, statistics.channels, statistics.intervalCount);
    const flags = flagCells(statistics, padded, options);
    const contents: Record<string, string | Uint8Array> = {
      inf: formatInf(inf),
      stats: encodeStatistics(statistics, LOWEST_BIN),
      html: maskPage(inf, statistics, flags, options),
      bytemask: flags.cells,
      mask: encodeMask(inf, statistics, flags, options),
    };
    for (const [index, name] of names.entries()) {
      try {
        writeFileSync(claim.pathOf(name), contents[endings[index]]);
      } catch (error) {
        throw writeFailure(claim.finalPathOf(name), error);
      }
    }
    signal?.throwIfAborted();
    await claim.commit();
    log.info(describeMask(flags));
    return names;
  } finally {
    await claim.release();
  }
}

async function measureFiles(
  files: readonly string[],
  name: string,
  options: RfifindOptions,
  config: Config,
): Promise<Measured> {
  checkThreadMemory(config.threads, config.memoryLimit);
  const input = await openPrestoInput(files, options, 0, config.log);
  const { observation, spectra } = input;
  const pool = new WorkerPool(config.threads);
  try {
    const { layout, tsampSeconds, startMjd, metadata } = observation;
    const intervalSpectra = intervalSpectraOf(input, options, config);
    checkZapped(options, layout.channels, Math.ceil(spectra / intervalSpectra));
    const zeroDm = options.zerodm
      ? ({ kind: 'weighted', bandpassSpectra: input.blockSpectra } as const)
      : undefined;
    const toFloats = zeroDm || layout.ifs > 1 ? prestoStep(layout, false, { zeroDm }) : undefined;
    const neededBytes = measuringBytes(toFloats?.layout ?? layout, intervalSpectra, pool.threads);
    const allowedBytes = Math.min(config.memoryLimit.bytes, 0.95 * WASM_MEMORY_LIMIT_BYTES);
    if (neededBytes > allowedBytes) {
      throw new DedispError(
        `intervals of ${intervalSpectra} spectra need ${formatBytes(neededBytes)} of memory, and ${formatBytes(allowedBytes)} is the most; lower -time or -ncpus`,
      );
    }
    const raw = await observation.open(undefined, pool);
    const source = toFloats ? applyStep(raw, toFloats, pool, new CleaningCounts(layout.channels, [])) : raw;
    const { padded, ...statistics } = await measureIntervals(source, pool, {
      ...config,
      spectra,
      intervalSpectra,
      clipSigma: options.zerodm ? 0 : options.clip,
      ascending: ascendingChannels(observation.frequenciesMhz),
    }).finally(() => source.close());

    const ignored = new Set(options.ignorechan);
    for (let cell = 0; cell < statistics.means.length; cell++) {
      const isZero = ignored.has(cell % layout.channels) && !padded[Math.floor(cell / layout.channels)];
      // A reader of the mask takes the means for those of one IF.
      const scale = isZero ? 0 : 1 / layout.summedIfs.length;
      statistics.means[cell] *= scale;
      statistics.deviations[cell] *= scale;
      if (isZero) statistics.powers[cell] = 0;
    }
    const timing = {
      epochMjd: startMjd,
      barycentred: metadata.barycentric === true,
      sampleSeconds: tsampSeconds,
    };
    const inf = { ...infOf(input), ...timing, name, dm: 0, samples: spectra, onOffPairs: [] };
    return { inf, statistics, padded };
  } finally {
    await pool.close();
    await observation.close();
  }
}

function intervalSpectraOf(input: PrestoInput, options: RfifindOptions, { log }: Config): number {
  const { observation, spectra, blockSpectra, kind } = input;
  const { files, tsampSeconds } = observation;
  if (kind !== 'raw') throw new DedispError(`${files[0]}: rfifind reads only filterbank and PSRFITS files`);
  const blocks =
    options.blocks ?? Math.max(1, Math.round(options.intervalSeconds / (blockSpectra * tsampSeconds)));
  const length = blocks * blockSpectra;
  const seconds = (count: number): string => `${significant(count * tsampSeconds, 4)} s`;
  if (length > spectra) {
    throw new DedispError(
      `${files[0]}: the data last ${seconds(spectra)}, less than one interval of ${seconds(length)}; lower -time, as far as ${seconds(blockSpectra)}`,
    );
  }
  if (length <= 2 * LOWEST_BIN)
    throw new DedispError(`an interval of ${length} spectra is too short for a power spectrum; raise -time`);
  if (spectra % length > 0 && Math.ceil(spectra / length) < FEWEST_INTERVALS) {
    log.warn(
      'there are so few intervals that, as in PRESTO, the unfinished last one skews the thresholds and pad values; lower -time',
    );
  }
  const factor = largest(radicesOf(length));
  if (factor > LARGEST_RADIX)
    log.warn(`the prime factor ${factor} of an interval makes its FFT slow; change -time a little`);
  return length;
}

function checkZapped(options: RfifindOptions, channels: number, intervals: number): void {
  const lists = [
    ['-zapchan', options.zapChannels, 'channels', channels],
    ['-ignorechan', options.ignorechan ?? [], 'channels', channels],
    ['-zapints', options.zapIntervals, 'intervals', intervals],
  ] as const;
  for (const [flag, numbers, what, count] of lists) {
    const stray = numbers.find((number) => number >= count);
    if (stray !== undefined)
      throw new DedispError(`${flag}: there are ${what} 0 to ${count - 1}, and no ${stray}`);
  }
}
