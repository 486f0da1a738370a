// PRESTO's and SIGPROC's cleaning: clipping, the zero-DM filter and rfifind's masks. This side decides, and
// float-worker.ts measures and applies.
import { bytesPerSpectrum, noAnnotations, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { type FlagLog, type FlagRectangle, sourceRectangles } from './flags.js';
import { FloatRows } from './float-rows.js';
import type { ApplyTask, BlockTotals, FloatConfig, FloatTask, ZeroDmFilter } from './float-worker.js';
import { type IntervalMask, maskRectangles } from './interval-mask.js';
import type { Batch, CleaningStep, StepResources } from './step.js';
import type { CleaningCounts } from './summary.js';

interface ZeroDmOptions {
  readonly kind: 'plain' | 'weighted';
  readonly bandpassSpectra: number;
}

export interface FloatOptions {
  readonly clip?: { readonly sigma: number; readonly blockSpectra: number };
  readonly zeroDm?: ZeroDmOptions;
  readonly mask?: IntervalMask;
  /** Takes the flags if `--rfi auto` follows, which then counts them. */
  readonly passedOn?: FlagLog;
}

/** A stream is read this much at a time, and a file enough to keep all threads busy. */
const STREAM_READ_BYTES = 2 ** 17;
const FILE_READ_BYTES = 2 ** 23;
const TASK_SAMPLES = 2 ** 17;
/** The weight of a block in clipping's running values. */
const NEW_SHARE = 0.1;

/** Turns spectra into floats with their IFs summed, then clips, filters and masks them. */
export function floatStep(input: SampleLayout, isStream: boolean, options: FloatOptions): CleaningStep {
  const { clip, zeroDm, mask } = options;
  const spectrumBytes = bytesPerSpectrum(input);
  const blockSpectra = clip?.blockSpectra ?? Math.ceil(STREAM_READ_BYTES / spectrumBytes);
  const inBlocks = (spectra: number): number => blockSpectra * Math.ceil(spectra / blockSpectra);
  const readSpectra = inBlocks(isStream ? 1 : FILE_READ_BYTES / spectrumBytes);
  // The first read holds all the spectra that give the bandpass.
  const bandpassSpectra = zeroDm?.kind === 'weighted' && !mask ? zeroDm.bandpassSpectra : 1;
  const firstSpectra = Math.max(readSpectra, inBlocks(bandpassSpectra));
  return {
    layout: { sampleType: 'f32', channels: input.channels, ifs: 1, summedIfs: [0] },
    memoryBytes: firstSpectra * (spectrumBytes + 16) + FloatRows.bytesFor(input),
    delaySpectra: firstSpectra,
    batches: (source, resources, counts) =>
      floatBatches(source, resources, counts, options, firstSpectra, readSpectra),
  };
}

async function* floatBatches(
  source: SpectrumSource,
  resources: StepResources,
  counts: CleaningCounts,
  { clip, zeroDm, mask, passedOn }: FloatOptions,
  firstSpectra: number,
  readSpectra: number,
): AsyncGenerator<Batch, void> {
  const { layout } = source;
  const spectrumBytes = bytesPerSpectrum(layout);
  const scratchBytes = FloatRows.bytesFor(layout) + 12 * layout.channels + 2048;
  const runner = resources.open<FloatConfig, FloatTask, unknown>(
    'clean/float-worker.js',
    { layout },
    scratchBytes,
  );
  const room = resources.allocate(Uint8Array, firstSpectra * spectrumBytes);
  const addressOf = (spectrum: number): number => room.byteOffset + spectrum * spectrumBytes;
  const channelSums = (spectra: number) =>
    runner.run({ kind: 'sum', from: room.byteOffset, spectra }) as Promise<Float64Array>;
  const clipper = clip && new Clipper(clip.sigma);
  const blockSpectra = clip?.blockSpectra ?? firstSpectra;
  let filter: ZeroDmFilter | undefined;
  for (let start = 0, wanted = firstSpectra; ; start += wanted, wanted = readSpectra) {
    const annotations = noAnnotations();
    const spectra = await source.read(room.subarray(0, wanted * spectrumBytes), annotations);
    if (spectra === 0) return;
    filter ??= zeroDm && (await zeroDmFilter(zeroDm, layout.channels, mask, spectra, channelSums));
    const blocks = Array.from({ length: clipper ? Math.ceil(spectra / blockSpectra) : 0 }, (_, block) => ({
      kind: 'measure' as const,
      from: addressOf(block * blockSpectra),
      spectra: Math.min(blockSpectra, spectra - block * blockSpectra),
    }));
    const clippings = ((await runner.runAll(blocks)) as BlockTotals[]).map((totals) => clipper?.next(totals));
    for (const clipping of clippings) counts.clippedSpectra += clipping?.outliers.length ?? 0;
    const flags = [
      ...maskRectangles(mask, { first: start, end: start + spectra }),
      ...clippings.flatMap((clipping, block) =>
        clippedRectangles(clipping?.outliers ?? [], start + block * blockSpectra, layout.channels),
      ),
    ];
    if (passedOn) passedOn.add([...flags, ...sourceRectangles(annotations.flags, start, layout.channels)]);
    else counts.add(spectra, flags);

    const write: Batch['write'] = (first, end, address) => {
      const tasks: ApplyTask[] = [];
      let interval: ReturnType<IntervalMask['at']> | undefined;
      // A task lies within one block and one interval of the mask.
      for (let from = first, to = first; from < end; from = to) {
        if (!interval || start + from >= interval.end) interval = mask?.at(start + from);
        const [block, inBlock] = [Math.floor(from / blockSpectra), from % blockSpectra];
        const longest = Math.min(Math.ceil(TASK_SAMPLES / layout.channels), blockSpectra - inBlock);
        to = Math.min(end, from + longest, (interval?.end ?? Infinity) - start);
        const { bandpass, outliers = [] } = clippings[block] ?? {};
        tasks.push({
          kind: 'apply',
          from: addressOf(from),
          spectra: to - from,
          to: address + 4 * (from - first) * layout.channels,
          clipped: outliers.map((at) => at - inBlock).filter((at) => at >= 0 && at < to - from),
          bandpass,
          filter,
          masked: interval?.flags,
          // The plain filter leaves no bandpass for a masked sample to match.
          padValues: zeroDm?.kind === 'plain' ? undefined : (bandpass ?? mask?.padValues),
        });
      }
      return runner.runAll(tasks);
    };
    yield { spectra, write };
    if (spectra < wanted) return;
  }
}

/** One for each run of `outliers`, which count from spectrum `start`. */
function clippedRectangles(outliers: readonly number[], start: number, channels: number): FlagRectangle[] {
  const firsts = outliers.filter((spectrum, at) => outliers[at - 1] !== spectrum - 1);
  const lasts = outliers.filter((spectrum, at) => outliers[at + 1] !== spectrum + 1);
  return firsts.map((first, run) => ({
    first: start + first,
    end: start + lasts[run] + 1,
    firstChannel: 0,
    endChannel: channels,
    kind: 'clipped',
  }));
}

/** PRESTO's clipping: spectra whose total is far from the running mean are replaced by the running bandpass. */
class Clipper {
  /** [channel] a new array for each block; undefined until a block's totals have varied. */
  private bandpass?: Float32Array;
  private mean = 0;
  private sigma = 0;

  constructor(private readonly clipSigma: number) {}

  /** Folds a block into the running values, which are float32 as in PRESTO, and lists its spectra to replace. */
  next({ totals, typical }: BlockTotals): { bandpass?: Float32Array; outliers: number[] } {
    if (typical) {
      const share = this.bandpass ? NEW_SHARE : 1;
      const folded = (old: number, value: number): number => Math.fround((1 - share) * old + share * value);
      this.mean = folded(this.mean, typical.mean);
      this.sigma = folded(this.sigma, typical.sigma);
      this.bandpass = Float32Array.from(typical.bandpass, (mean, at) =>
        folded(this.bandpass?.[at] ?? 0, mean),
      );
    }
    const outliers: number[] = [];
    for (let at = 0; this.bandpass && at < totals.length; at++)
      if (!(Math.abs(totals[at] - this.mean) <= this.clipSigma * this.sigma)) outliers.push(at);
    return { bandpass: this.bandpass, outliers };
  }
}

/** SIGPROC's takes off each spectrum's mean. PRESTO's works in proportion to the bandpass, which stays. */
async function zeroDmFilter(
  options: ZeroDmOptions,
  channels: number,
  mask: IntervalMask | undefined,
  spectra: number,
  channelSums: (spectra: number) => Promise<Float64Array>,
): Promise<ZeroDmFilter> {
  if (options.kind === 'plain')
    return { weights: new Float32Array(channels).fill(1), usualTotal: 0, divisor: channels };
  const averaged = Math.min(spectra, options.bandpassSpectra);
  const bandpass = mask
    ? Float64Array.from(mask.padValues)
    : (await channelSums(averaged)).map((sum) => sum / averaged);
  const total = bandpass.reduce((sum, mean) => sum + mean, 0);
  // Data about zero have no bandpass, and get equal shares.
  const isPower = total > 0.9 * bandpass.reduce((sum, mean) => sum + Math.abs(mean), 0);
  const weights = Float32Array.from(bandpass, (mean) => (isPower ? mean / total : 1 / channels));
  return { weights, usualTotal: total, divisor: 1 };
}
