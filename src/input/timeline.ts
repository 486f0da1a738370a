import { DedispError } from '../errors.js';
import { significant } from '../numbers.js';
import {
  bytesPerSpectrum,
  concatenated,
  SAMPLE_BITS,
  type SampleLayout,
  type Setup,
  type SpectrumRange,
  type SpectrumSource,
} from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import { MAX_GAP_SECONDS } from './limits.js';
import { columnMeans, probeSpectra, type Recording, readAndClose } from './recording.js';

/** One file of an observation, or an unbroken part of one. It is open only while it is read, so there may be any number. */
export interface FilePart extends Setup {
  readonly path: string;
  /** It starts `startSeconds` after `startMjd`, which alone is good only to 0.6 µs. */
  readonly startMjd: number;
  readonly startSeconds?: number;
  readonly spectra: number;
  /** What all the files must agree on, by its name in their format. A field that one lacks is no difference. */
  readonly shared: Readonly<Record<string, string | number | undefined>>;
}

/** A file's place in the observation, or that of the gap which follows it. */
export interface Stretch<Part> extends SpectrumRange {
  readonly part: Part;
  readonly isGap: boolean;
}

export const SECONDS_PER_DAY = 86400;
export const APART = 'to process them as separate observations, use dedisp batch';
const CLOCK_TOLERANCE_SECONDS = 2e-6;
const RELATIVE_TOLERANCE = 1e-9;
/** The level of a gap is wrong by the noise of its mean for as long as the gap lasts, so the mean is a long one. */
const PROBES_AVERAGED = 4;

/** Orders files by their start times, having checked that they belong to one observation. */
export function timelineOf<Part extends FilePart>(
  parts: readonly Part[],
  startKeyword: string,
): Stretch<Part>[] {
  const secondsAfter = (a: Part, b: Part): number =>
    (a.startMjd - b.startMjd) * SECONDS_PER_DAY + (a.startSeconds ?? 0) - (b.startSeconds ?? 0);
  const [head, ...rest] = parts.toSorted(secondsAfter);
  const stretches = [{ part: head, first: 0, end: head.spectra, isGap: false }];
  for (const part of rest) {
    checkAlike(head, part);
    const previous = stretches[stretches.length - 1];
    const gapSeconds = secondsAfter(part, head) - previous.end * head.tsampSeconds;
    const gapSpectra =
      Math.abs(gapSeconds) < CLOCK_TOLERANCE_SECONDS ? 0 : Math.round(gapSeconds / head.tsampSeconds);
    const seconds = significant(Math.abs(gapSeconds), 6);
    if (gapSpectra < 0)
      throw new DedispError(
        `${part.path}: by its ${startKeyword} it overlaps ${previous.part.path} by ${seconds} s; ${APART}`,
      );
    if (gapSeconds > MAX_GAP_SECONDS)
      throw new DedispError(
        `${part.path}: by its ${startKeyword} it begins ${seconds} s after ${previous.part.path} ends, and the limit for a gap is ${MAX_GAP_SECONDS} s; ${APART}`,
      );
    const first = previous.end + gapSpectra;
    if (gapSpectra > 0) stretches.push({ part: previous.part, first: previous.end, end: first, isGap: true });
    stretches.push({ part, first, end: first + part.spectra, isGap: false });
  }
  return stretches;
}

function checkAlike(head: FilePart, part: FilePart): void {
  const compare = (name: string, expected?: string | number, found?: string | number): void => {
    if (expected === undefined || found === undefined || areAlike(expected, found)) return;
    throw new DedispError(
      `${part.path}: ${name} is ${JSON.stringify(found)}, but ${JSON.stringify(expected)} in ${head.path}; ${APART}`,
    );
  };
  for (const [name, expected] of Object.entries(head.shared)) compare(name, expected, part.shared[name]);
  const channel = head.frequenciesMhz.findIndex((mhz, index) => !areAlike(mhz, part.frequenciesMhz[index]));
  if (channel >= 0)
    compare(
      `the frequency of channel ${channel}`,
      head.frequenciesMhz[channel],
      part.frequenciesMhz[channel],
    );
}

function areAlike(a: string | number, b: string | number): boolean {
  if (typeof a === 'string' || typeof b === 'string') return a === b;
  return Object.is(a, b) || Math.abs(a - b) <= RELATIVE_TOLERANCE * Math.abs(a);
}

/** The files of a timeline read as one. A gap is flagged as lost, and holds `fillerOf` it or else the mean before it. */
export function joinFiles<Part extends FilePart>(
  stretches: readonly Stretch<Part>[],
  layout: SampleLayout,
  openPart: (part: Part, range: SpectrumRange, pool?: WorkerPool) => SpectrumSource,
  fillerOf?: (gap: Stretch<Part>) => Uint8Array | undefined,
): Omit<Recording, 'metadata'> {
  async function* sources(range: SpectrumRange, pool?: WorkerPool): AsyncGenerator<SpectrumSource> {
    for (const stretch of stretches) {
      const { part, isGap } = stretch;
      const [first, end] = [Math.max(range.first, stretch.first), Math.min(range.end, stretch.end)];
      if (end <= first) continue;
      if (!isGap) yield openPart(part, { first: first - stretch.first, end: end - stretch.first }, pool);
      else {
        const filler =
          fillerOf?.(stretch) ??
          (await meanSpectrum(layout, part.spectra, (tail) => openPart(part, tail, pool)));
        yield lostSpectra(layout, filler, end - first);
      }
    }
  }
  const files = stretches.filter(({ part }, index) => part.path !== stretches[index - 1]?.part.path);
  const { path, frequenciesMhz, channelWidthMhz, tsampSeconds, startMjd, startSeconds = 0 } = files[0].part;
  return {
    name: path,
    files: files.map(({ part }) => part.path),
    fileStarts: files.map(({ first }) => first),
    layout,
    frequenciesMhz,
    channelWidthMhz,
    tsampSeconds,
    startMjd: startMjd + startSeconds / SECONDS_PER_DAY,
    spectra: stretches[stretches.length - 1].end,
    gaps: stretches.filter(({ isGap }) => isGap).map(({ first, end }) => ({ first, end })),
    open: async (range, pool) => concatenated(layout, range.end - range.first, sources(range, pool)),
    async close() {},
  };
}

export function lostSpectra(layout: SampleLayout, filler: Uint8Array, spectra: number): SpectrumSource {
  let left = spectra;
  return {
    layout,
    spectra,
    async read(target, annotations) {
      const count = Math.min(left, Math.floor(target.length / filler.length));
      Buffer.from(target.buffer, target.byteOffset, count * filler.length).fill(filler);
      if (count > 0) annotations?.flags.push({ kind: 'lost', first: 0, end: count });
      left -= count;
      return count;
    },
    async close() {},
  };
}

/** The mean of the last spectra before `end`. */
export async function meanSpectrum(
  layout: SampleLayout,
  end: number,
  open: (range: SpectrumRange) => SpectrumSource,
): Promise<Uint8Array> {
  const averaged = Math.min(end, PROBES_AVERAGED * probeSpectra(layout));
  return packMeans(
    columnMeans(layout, await readAndClose(open({ first: end - averaged, end }), averaged)),
    layout,
  );
}

/**
 * Each channel's rounding error is carried to the next. Otherwise 2-bit channels with a mean of 1.5 would all round
 * the same way, and their sum would step by many times its noise.
 */
function packMeans(means: Float64Array, layout: SampleLayout): Uint8Array {
  const bits = SAMPLE_BITS[layout.sampleType];
  if (bits === 32) return new Uint8Array(Float32Array.from(means).buffer);
  let carried = 0;
  const rounded = means.map((mean) => {
    const value = Math.min(Math.ceil(mean), Math.max(Math.floor(mean), Math.round(mean + carried)));
    carried += mean - value;
    return value;
  });
  if (bits === 16) return new Uint8Array(Uint16Array.from(rounded).buffer);
  const bytes = new Uint8Array(bytesPerSpectrum(layout));
  for (const [column, value] of rounded.entries())
    bytes[(column * bits) >> 3] |= value << ((column * bits) & 7);
  return bytes;
}
