// PRESTO's and SIGPROC's cleaning: clipping, the zero-DM filter and rfifind's masks. This side decides, and worker.ts
// measures and applies.
import type { RemainderLog } from '../../backends/remainders.js';
import {
  bytesPerSpectrum,
  noAnnotations,
  type SampleLayout,
  type SpectrumRange,
  type SpectrumSource,
} from '../../spectra.js';
import { type FlagLog, type FlagRectangle, sourceRectangles } from '../flags.js';
import { type IntervalMask, maskRectangles } from '../interval-mask.js';
import type { Batch, CleaningStep, StepResources } from '../step.js';
import type { CleaningCounts } from '../summary.js';
import { type BlockTotals, Clipper, type Clipping } from './clipping.js';
import { logRemainder } from './rounding.js';
import {
  type ApplyTask,
  type PrestoConfig,
  type PrestoTask,
  scratchBytesFor,
  type ZeroDmFilter,
} from './worker.js';

interface ZeroDmOptions {
  readonly kind: 'plain' | 'weighted';
  readonly bandpassSpectra: number;
}

export interface PrestoOptions {
  readonly clip?: { readonly sigma: number; readonly blockSpectra: number };
  readonly zeroDm?: ZeroDmOptions;
  readonly mask?: IntervalMask;
  /** Takes the flags if `--rfi auto` follows, which then counts them. */
  readonly passedOn?: FlagLog;
  /** Keeps the layout, where `canRound` allows it and there is no `zeroDm`. Otherwise spectra become floats. */
  readonly rounds?: boolean;
  readonly remainders?: RemainderLog;
}

/** A stream is read this much at a time, and a file enough to keep all threads busy. */
const STREAM_READ_BYTES = 2 ** 17;
const FILE_READ_BYTES = 2 ** 23;
/** What a task writes. */
const TASK_BYTES = 2 ** 22;

/** Clips, filters and masks spectra, in that order. */
export function prestoStep(input: SampleLayout, isStream: boolean, options: PrestoOptions): CleaningStep {
  const { clip, zeroDm, mask, rounds } = options;
  const spectrumBytes = bytesPerSpectrum(input);
  const blockSpectra = clip?.blockSpectra ?? Math.ceil(STREAM_READ_BYTES / spectrumBytes);
  const inBlocks = (spectra: number): number => blockSpectra * Math.ceil(spectra / blockSpectra);
  // The first read holds all the spectra that give the bandpass.
  const bandpassSpectra = zeroDm?.kind === 'weighted' && !mask ? zeroDm.bandpassSpectra : 1;
  const spectra = inBlocks(isStream ? 1 : FILE_READ_BYTES / spectrumBytes);
  const reads = {
    spectra,
    firstSpectra: Math.max(spectra, inBlocks(bandpassSpectra)),
    buffers: isStream ? 1 : 2,
  };
  const layout = rounds
    ? input
    : ({ sampleType: 'f32', channels: input.channels, ifs: 1, summedIfs: [0] } as const);
  return {
    layout,
    memoryBytes: reads.buffers * reads.firstSpectra * (spectrumBytes + 16) + scratchBytesFor(input),
    delaySpectra: reads.firstSpectra,
    batches: (source, resources, counts) => batches(source, resources, counts, options, reads, layout),
  };
}

/** Spectra of one read that share a block of clipping and an interval of the mask. They count from the read's start. */
type Piece = SpectrumRange & Pick<ApplyTask, 'clipped' | 'bandpass' | 'masked' | 'padValues'>;

async function* batches(
  source: SpectrumSource,
  resources: StepResources,
  counts: CleaningCounts,
  options: PrestoOptions,
  reads: { readonly spectra: number; readonly firstSpectra: number; readonly buffers: number },
  cleanedLayout: SampleLayout,
): AsyncGenerator<Batch, void> {
  const { clip, zeroDm, mask, passedOn, rounds, remainders } = options;
  const { layout } = source;
  const [spectrumBytes, cleanedBytes] = [layout, cleanedLayout].map(bytesPerSpectrum);
  const runner = resources.open<PrestoConfig, PrestoTask, unknown>(
    'clean/presto/worker.js',
    { layout },
    scratchBytesFor(layout),
  );
  const buffers = Array.from({ length: reads.buffers }, () =>
    resources.allocate(Uint8Array, reads.firstSpectra * spectrumBytes),
  );
  const clipper = clip && new Clipper(clip.sigma);
  const blockSpectra = clip?.blockSpectra ?? reads.firstSpectra;

  async function readAndMeasure(turn: number) {
    const buffer = buffers[turn % buffers.length];
    const wanted = turn === 0 ? reads.firstSpectra : reads.spectra;
    const annotations = noAnnotations();
    const spectra = await source.read(buffer.subarray(0, wanted * spectrumBytes), annotations);
    const blocks = Array.from({ length: clipper ? Math.ceil(spectra / blockSpectra) : 0 }, (_, block) => ({
      kind: 'measure' as const,
      from: buffer.byteOffset + block * blockSpectra * spectrumBytes,
      spectra: Math.min(blockSpectra, spectra - block * blockSpectra),
    }));
    const totals = (await runner.runAll(blocks)) as BlockTotals[];
    return {
      from: buffer.byteOffset,
      spectra,
      isLast: spectra < wanted,
      totals,
      sourceFlags: annotations.flags,
    };
  }

  let filter: ZeroDmFilter | undefined;
  let ahead: ReturnType<typeof readAndMeasure> | undefined;
  for (let turn = 0, start = 0; ; turn++) {
    const { from, spectra, isLast, totals, sourceFlags } = await (ahead ?? readAndMeasure(turn));
    if (spectra === 0) return;
    ahead = buffers.length > 1 && !isLast ? resources.holdFor(readAndMeasure(turn + 1)) : undefined;
    const channelSums = (spectra: number) =>
      runner.run({ kind: 'sum', from, spectra }) as Promise<Float64Array>;
    filter ??= zeroDm && (await zeroDmFilter(zeroDm, layout.channels, mask, spectra, channelSums));
    const clippings = totals.map((block) => (clipper as Clipper).next(block));
    const pieces = piecesOf({ first: start, end: start + spectra }, blockSpectra, clippings, options);

    const flags = maskRectangles(mask, { first: start, end: start + spectra });
    for (const { first, end, clipped, masked, padValues } of pieces) {
      const runs = runsOf(clipped, start);
      counts.clippedSpectra += clipped.length;
      for (const run of runs) flags.push(clippedRectangle(run, layout.channels));
      if (!remainders || !padValues) continue;
      if (masked)
        logRemainder(remainders, [{ first: start + first, end: start + end }], padValues, masked, 1);
      logRemainder(remainders, runs, padValues, masked, 0);
    }
    if (passedOn) passedOn.add([...flags, ...sourceRectangles(sourceFlags, start, layout.channels)]);
    else counts.add(spectra, flags);

    const write: Batch['write'] = (wantedFirst, wantedEnd, address) => {
      const tasks: ApplyTask[] = [];
      const taskSpectra = Math.ceil(TASK_BYTES / cleanedBytes);
      for (const { first: pieceFirst, end: pieceEnd, clipped, ...piece } of pieces) {
        const stop = Math.min(wantedEnd, pieceEnd);
        for (let first = Math.max(wantedFirst, pieceFirst); first < stop; first += taskSpectra) {
          const end = Math.min(stop, first + taskSpectra);
          tasks.push({
            ...piece,
            kind: rounds ? 'rounded' : 'floats',
            from: from + first * spectrumBytes,
            spectra: end - first,
            to: address + (first - wantedFirst) * cleanedBytes,
            clipped: clipped.filter((at) => at >= first && at < end).map((at) => at - first),
            filter,
          });
        }
      }
      return runner.runAll(tasks);
    };
    yield { spectra, write };
    if (isLast) return;
    start += spectra;
  }
}

function piecesOf(
  read: SpectrumRange,
  blockSpectra: number,
  clippings: readonly Clipping[],
  { mask, zeroDm }: PrestoOptions,
): Piece[] {
  const pieces: Piece[] = [];
  for (let first = 0; first < read.end - read.first; first = pieces[pieces.length - 1].end) {
    const interval = mask?.at(read.first + first);
    const block = Math.floor(first / blockSpectra);
    const end = Math.min(
      (block + 1) * blockSpectra,
      Math.min(read.end, interval?.end ?? Infinity) - read.first,
    );
    const { bandpass, outliers = [] } = clippings[block] ?? {};
    pieces.push({
      first,
      end,
      clipped: outliers.map((at) => block * blockSpectra + at).filter((at) => at >= first && at < end),
      bandpass,
      masked: interval?.flags.includes(1) ? interval.flags : undefined,
      // The plain filter leaves no bandpass for a masked sample to match.
      padValues: zeroDm?.kind === 'plain' ? undefined : (bandpass ?? mask?.padValues),
    });
  }
  return pieces;
}

/** The runs of consecutive `spectra`, which count from `start`. */
function runsOf(spectra: readonly number[], start: number): SpectrumRange[] {
  const firsts = spectra.filter((spectrum, at) => spectra[at - 1] !== spectrum - 1);
  const lasts = spectra.filter((spectrum, at) => spectra[at + 1] !== spectrum + 1);
  return firsts.map((first, run) => ({ first: start + first, end: start + lasts[run] + 1 }));
}

function clippedRectangle(run: SpectrumRange, channels: number): FlagRectangle {
  return { ...run, firstChannel: 0, endChannel: channels, kind: 'clipped' };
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
