// PRESTO's own outputs as input: a time series, or the sub-bands of `prepsubband -sub`.
import { readFile, stat } from 'node:fs/promises';
import { knownTelescope } from '../bary/position.js';
import { DedispError, readFailure } from '../errors.js';
import { parseAngle } from '../formats/angles.js';
import { type Inf, parseInf } from '../formats/presto-inf.js';
import { keywordsOf } from '../formats/sigproc-metadata.js';
import { readFileRange } from '../input/bytes.js';
import type { Observation } from '../input/observation.js';
import { psrfits } from '../input/psrfits/format.js';
import { sigproc } from '../input/sigproc.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import type { SampleLayout, SpectrumRange, SpectrumSource } from '../spectra.js';

export const SUBBAND_BLOCK_SPECTRA = 1024;

export interface SeriesFiles {
  /** One for each sub-band, from the lowest up. A time series is a single sub-band. */
  readonly paths: readonly string[];
  readonly infPath: string;
  readonly type: typeof Int16Array | typeof Float32Array;
  /** Whether each block of each loses its mean, as with `-runavg`. */
  readonly losesMeans?: boolean;
}

/** Undefined unless it is named as a time series is, and is no raw data under such a name. */
export async function timeSeriesFiles(path: string): Promise<SeriesFiles | undefined> {
  const [, stem, suffix] = /^(.*)\.(s?dat)$/s.exec(path) ?? [];
  const stats = suffix ? await naming(path, stat(path)) : undefined;
  if (!stats?.isFile()) return undefined;
  const peek = (count: number): Promise<Uint8Array> => readFileRange(path, 0, Math.min(count, stats.size));
  if ((await sigproc.recognises(peek)) || (await psrfits.recognises(peek))) return undefined;
  return { paths: [path], infPath: `${stem}.inf`, type: suffix === 'dat' ? Float32Array : Int16Array };
}

/** An observation whose channels are the sub-bands, each at its top frequency. */
export async function openSeries(
  files: SeriesFiles,
  skippedSpectra: number,
): Promise<{ observation: Observation; inf: Inf }> {
  const { paths, infPath } = files;
  const total = (await commonBytes(paths)) / files.type.BYTES_PER_ELEMENT;
  const inf = parseInf(await naming(infPath, readFile(infPath, 'utf8')), infPath);
  const perBand = inf.channels / paths.length;
  if (!Number.isInteger(perBand)) {
    throw new DedispError(
      `${infPath}: ${paths.length} sub-bands do not divide its ${inf.channels} channels; is one missing?`,
    );
  }
  if (total !== inf.samples) {
    throw new DedispError(
      `${paths[0]}: it has ${total} samples, but ${infPath} says ${inf.samples}; write ${paths.length > 1 ? 'the sub-bands' : 'it'} again`,
    );
  }
  if (skippedSpectra >= total) {
    throw new DedispError(`${paths[0]}: cannot skip ${skippedSpectra} samples: it has ${total}`);
  }
  const layout: SampleLayout = { sampleType: 'f32', channels: paths.length, ifs: 1, summedIfs: [0] };
  const metadata = {
    sourceName: inf.object,
    telescope: knownTelescope(inf.telescope),
    raHours: parseAngle(inf.rightAscension),
    decDegrees: parseAngle(inf.declination),
    barycentric: inf.barycentred,
  };
  const observation: Observation = {
    files: paths,
    fileStarts: [0],
    metadata,
    header: keywordsOf(metadata),
    layout,
    frequenciesMhz: Float64Array.from(
      paths,
      (_, band) => inf.lowChannelMhz + ((band + 1) * perBand - 1) * inf.channelWidthMhz,
    ),
    channelWidthMhz: perBand * inf.channelWidthMhz,
    tsampSeconds: inf.sampleSeconds,
    startMjd: inf.epochMjd + (skippedSpectra * inf.sampleSeconds) / SECONDS_PER_DAY,
    skippedSpectra,
    spectra: total - skippedSpectra,
    gaps: gapsOf(inf, skippedSpectra),
    seekable: true,
    async open({ first, end } = { first: 0, end: total }) {
      const inFile = (spectrum: number): number => Math.min(total, skippedSpectra + spectrum);
      return interleaved(
        files,
        layout,
        { first: inFile(first), end: inFile(end) },
        { first: skippedSpectra, end: total },
      );
    },
    async close() {},
  };
  return { observation, inf };
}

async function commonBytes(paths: readonly string[]): Promise<number> {
  const sizes = await Promise.all(paths.map(async (path) => (await naming(path, stat(path))).size));
  const odd = sizes.findIndex((size) => size !== sizes[0]);
  if (odd < 0) return sizes[0];
  throw new DedispError(
    `${paths[odd]}: it has ${sizes[odd]} bytes, but ${paths[0]} has ${sizes[0]}; write the sub-bands again`,
  );
}

/** The last pair of a padded series is its last sample, which is padding too. */
function gapsOf({ onOffPairs, samples }: Inf, skipped: number): SpectrumRange[] {
  return onOffPairs
    .slice(1)
    .map(([resumed], before) => ({
      first: Math.max(0, onOffPairs[before][1] + 1 - skipped),
      end: (resumed === samples - 1 ? samples : resumed) - skipped,
    }))
    .filter(({ first, end }) => end > first);
}

/** One file is open at a time, however many sub-bands there are. */
function interleaved(
  { paths, type, losesMeans }: SeriesFiles,
  layout: SampleLayout,
  { first, end }: SpectrumRange,
  whole: SpectrumRange,
): SpectrumSource {
  const bands = paths.length;
  let next = first;
  return {
    layout,
    spectra: end - first,
    async read(target) {
      const floats = new Float32Array(
        target.buffer,
        target.byteOffset,
        target.length / Float32Array.BYTES_PER_ELEMENT,
      );
      const count = Math.min(end - next, floats.length / bands);
      // A mean needs the whole of its block.
      const block = losesMeans ? SUBBAND_BLOCK_SPECTRA : 1;
      const from = next - ((next - whole.first) % block);
      const to = Math.min(whole.end, from + block * Math.ceil((next + count - from) / block));
      for (const [band, path] of paths.entries()) {
        const bytes = await readFileRange(path, from * type.BYTES_PER_ELEMENT, to * type.BYTES_PER_ELEMENT);
        const stored = new type(bytes.buffer as ArrayBuffer);
        const samples = losesMeans ? lessBlockMeans(stored) : stored;
        for (let t = 0; t < count; t++) floats[t * bands + band] = samples[next - from + t];
      }
      next += count;
      return count;
    },
    async close() {},
  };
}

function lessBlockMeans(stored: ArrayLike<number>): Float32Array {
  const samples = Float32Array.from(stored);
  for (let first = 0; first < samples.length; first += SUBBAND_BLOCK_SPECTRA) {
    const block = samples.subarray(first, first + SUBBAND_BLOCK_SPECTRA);
    const mean = block.reduce((sum, sample) => sum + sample, 0) / block.length;
    for (let t = 0; t < block.length; t++) block[t] -= mean;
  }
  return samples;
}

function naming<Result>(path: string, reading: Promise<Result>): Promise<Result> {
  return reading.catch((error: unknown) => Promise.reject(readFailure(path, error)));
}
