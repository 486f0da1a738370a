import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { knownTelescope } from '../bary/position.js';
import { DedispError, readFailure } from '../errors.js';
import { parseAngle } from '../formats/angles.js';
import { type Inf, parseInf } from '../formats/presto-inf.js';
import { keywordsOf } from '../formats/sigproc-metadata.js';
import { readFileRange } from '../input/bytes.js';
import type { Observation } from '../input/observation.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import type { SampleLayout, SpectrumRange, SpectrumSource } from '../spectra.js';

const SUBBAND_FILE = /^(.*\.sub)(\d+)$/s;

/** `stem` ends in `.sub`. */
export function subbandName(stem: string, band: number, bands: number): string {
  return stem + String(band).padStart(String(bands - 1).length, '0');
}

/** The `.inf` does not say how many there are, so those left of a larger set would later pass for part of a new one. */
export function refuseLeftSubbands(stem: string, bands: number): void {
  const next = subbandName(stem, bands, bands);
  if (!existsSync(next)) return;
  throw new DedispError(
    `${next} is left from a call with more sub-bands, and would be read with these ${bands}; delete ${stem}[0-9]* first`,
  );
}

export function isSubbandFile(path: string): boolean {
  return SUBBAND_FILE.test(path);
}

/**
 * The files from the lowest sub-band up, and their `.inf`. That does not say how many there are, and a wrong
 * count would give every one the wrong frequency, so the set must be whole.
 */
function subbandSet(files: readonly string[]): { paths: string[]; infPath: string } {
  const parts = files.map((path) => {
    const [, stem, digits] = SUBBAND_FILE.exec(path) ?? [];
    return { path, stem, digits };
  });
  const { stem, digits } = parts[0];
  const stranger = parts.find((part) => part.stem !== stem);
  if (stranger) {
    throw new DedispError(
      `${stranger.path}: this is not a sub-band of ${stem}; give one set, as ${stem}[0-9]*`,
    );
  }
  parts.sort((a, b) => Number(a.digits) - Number(b.digits));
  const nameOf = (band: number): string => stem + String(band).padStart(digits.length, '0');
  const wrong = parts.findIndex((part, band) => Number(part.digits) !== band);
  if (wrong >= 0 || existsSync(nameOf(parts.length))) {
    const band = wrong >= 0 ? wrong : parts.length;
    const problem =
      Number(parts[band]?.digits) < band
        ? `${parts[band].path} repeats a sub-band`
        : `${nameOf(band)} is not given`;
    throw new DedispError(`${problem}; give every sub-band once, as ${stem}[0-9]*`);
  }
  return { paths: parts.map(({ path }) => path), infPath: `${stem}.inf` };
}

const SAMPLE_BYTES = Int16Array.BYTES_PER_ELEMENT;

/** The files of `prepsubband -sub` as an observation whose channels are the sub-bands, each at its top frequency. */
export async function openSubbands(
  files: readonly string[],
  skippedSpectra: number,
): Promise<{ observation: Observation; inf: Inf }> {
  const { paths, infPath } = subbandSet(files);
  const total = await commonLength(paths);
  const inf = parseInf(await naming(infPath, readFile(infPath, 'utf8')), infPath);
  const perBand = inf.channels / paths.length;
  if (!Number.isInteger(perBand)) {
    throw new DedispError(
      `${infPath}: ${paths.length} sub-bands do not divide its ${inf.channels} channels; is one missing?`,
    );
  }
  if (total !== inf.samples) {
    throw new DedispError(
      `${paths[0]}: it has ${total} samples, but ${infPath} says ${inf.samples}; write the sub-bands again`,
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
      return interleaved(paths, layout, { first: inFile(first), end: inFile(end) });
    },
    async close() {},
  };
  return { observation, inf };
}

async function commonLength(paths: readonly string[]): Promise<number> {
  const sizes = await Promise.all(paths.map(async (path) => (await naming(path, stat(path))).size));
  const odd = sizes.findIndex((size) => size !== sizes[0]);
  if (odd < 0) return sizes[0] / SAMPLE_BYTES;
  throw new DedispError(
    `${paths[odd]}: it has ${sizes[odd]} bytes, but ${paths[0]} has ${sizes[0]}; write the sub-bands again`,
  );
}

function gapsOf({ onOffPairs }: Inf, skipped: number): SpectrumRange[] {
  return onOffPairs
    .slice(1)
    .map(([end], before) => ({ first: Math.max(0, onOffPairs[before][1] + 1 - skipped), end: end - skipped }))
    .filter(({ first, end }) => end > first);
}

/** One file is open at a time, however many sub-bands there are. */
function interleaved(
  paths: readonly string[],
  layout: SampleLayout,
  { first, end }: SpectrumRange,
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
      for (const [band, path] of paths.entries()) {
        const bytes = await readFileRange(path, next * SAMPLE_BYTES, (next + count) * SAMPLE_BYTES);
        const samples = new Int16Array(bytes.buffer);
        for (let t = 0; t < count; t++) floats[t * bands + band] = samples[t];
      }
      next += count;
      return count;
    },
    async close() {},
  };
}

function naming<Result>(path: string, reading: Promise<Result>): Promise<Result> {
  return reading.catch((error: unknown) => Promise.reject(readFailure(path, error)));
}
