// PSRDADA files and pipes: a header of text, then 8-bit voltages.
import { DedispError, UsageError } from '../../errors.js';
import { significant } from '../../numbers.js';
import { FileBytes, type Peek, readFileRange } from '../bytes.js';
import { MAX_GAP_SECONDS } from '../limits.js';
import type { InputOptions } from '../options.js';
import type { InputFile, InputFormat } from '../recording.js';
import type { StreamBytes } from '../stream-bytes.js';
import { APART, SECONDS_PER_DAY } from '../timeline.js';
import { type DadaHeader, readDadaHeader, recognisesDada } from './dada-header.js';
import { channelisedRecording } from './recording.js';
import { mapStreams, NEEDS } from './streams.js';
import { utcOf } from './vdif-frame.js';
import {
  appendRange,
  MissingOptionsError,
  type SampleRange,
  type VoltageReader,
  type Voltages,
} from './voltages.js';

export const dada: InputFormat = {
  name: 'PSRDADA',
  recognises: recognisesDada,
  openFiles: async (files, options, log) =>
    channelisedRecording(await openDadaFiles(files, options), options, log),
  openStream: async (bytes, options, log) =>
    channelisedRecording(await openDadaPipe(bytes, options), options, log),
};

const SHARED = [
  'centreMhz',
  'bandwidthMhz',
  'sampleSeconds',
  'isComplex',
  'polarisations',
  'channels',
] as const;
/** Headers round the sample time to a few digits. */
const RATE_TOLERANCE = 1e-3;

export async function openDadaFiles(inputs: readonly InputFile[], options: InputOptions): Promise<Voltages> {
  const files: (InputFile & { readonly header: DadaHeader })[] = [];
  for (const { path, bytes } of inputs) {
    const peek: Peek = (count) => readFileRange(path, 0, Math.min(bytes, count));
    files.push({ path, bytes, header: await readDadaHeader(peek, path) });
  }
  const [{ header: some, path: somePath }] = files;
  for (const { path, header } of files) {
    const key = SHARED.find((name) => header[name] !== some[name]);
    if (key) throw new DedispError(`${path}: its band or sampling is not that of ${somePath}; ${APART}`);
  }
  const rateHz = sampleRateOf(somePath, some, options);
  const sampleOf = ({ header }: (typeof files)[number]): number =>
    Math.round(
      ((header.startDay - some.startDay) * SECONDS_PER_DAY + header.startSeconds - some.startSeconds) *
        rateHz +
        header.offsetBytes / header.sampleBytes,
    );
  const [head] = files.sort((a, b) => sampleOf(a) - sampleOf(b));
  const { sampleBytes } = some;
  const parts = files.map((file) => {
    const first = sampleOf(file) - sampleOf(head);
    return { ...file, first, end: first + Math.floor((file.bytes - file.header.headerBytes) / sampleBytes) };
  });
  const gaps: SampleRange[] = [];
  for (const [at, { path, first, header }] of parts.entries()) {
    const previous = parts[at - 1];
    if (!previous) continue;
    const seconds = significant(Math.abs(first - previous.end) / rateHz, 6);
    if (previous.end - first > header.overlapBytes / sampleBytes)
      throw new DedispError(
        `${path}: by its OBS_OFFSET it overlaps ${previous.path} by ${seconds} s; ${APART}`,
      );
    if (first - previous.end > MAX_GAP_SECONDS * rateHz)
      throw new DedispError(
        `${path}: by its OBS_OFFSET it begins ${seconds} s after ${previous.path} ends; ${APART}`,
      );
    appendRange(gaps, previous.end, first);
  }
  const reader: VoltageReader = {
    async read(range, [target]) {
      const holes: SampleRange[] = [];
      let next = range.first;
      for (const { path, header, first, end } of parts) {
        const [from, to] = [Math.max(first, next), Math.min(end, range.end)];
        if (to <= from) continue;
        const positionOf = (sample: number): number => header.headerBytes + (sample - first) * sampleBytes;
        const bytes = new FileBytes(path, positionOf(from), positionOf(to));
        await bytes.read(target.subarray((from - range.first) * sampleBytes)).finally(() => bytes.close());
        appendRange(holes, next, from);
        next = to;
      }
      appendRange(holes, next, range.end);
      return { missing: [holes] };
    },
    async close() {},
  };
  return {
    ...setupOf(head.path, head.header, options),
    files: parts.map(({ path }) => path),
    fileStarts: parts.map(({ first }) => first),
    gaps,
    samples: parts[parts.length - 1].end,
    open: async () => reader,
    async close() {},
  };
}

async function openDadaPipe(bytes: StreamBytes, options: InputOptions): Promise<Voltages> {
  const header = await readDadaHeader((count) => bytes.peek(count), bytes.name);
  const { sampleBytes } = header;
  await bytes.skip(header.headerBytes);
  /** What has been taken from the pipe: the last read, which the next may overlap. */
  let held = { first: 0, end: 0 };
  let hasEnded = false;
  return {
    ...setupOf(bytes.name, header, options),
    ...{ files: [bytes.path], fileStarts: [0], gaps: [], samples: undefined },
    async open(_, mostSamples) {
      const window = new Uint8Array(mostSamples * sampleBytes);
      return {
        async read(range, [target]) {
          const first = Math.max(0, range.first);
          if (first > held.end && !hasEnded)
            held.end += Math.floor((await bytes.skip((first - held.end) * sampleBytes)) / sampleBytes);
          hasEnded ||= held.end < first;
          window.copyWithin(0, (first - held.first) * sampleBytes);
          if (!hasEnded && range.end > held.end) {
            const room = window.subarray((held.end - first) * sampleBytes, (range.end - first) * sampleBytes);
            held.end += Math.floor((await bytes.read(room)) / sampleBytes);
            hasEnded = held.end < range.end;
          }
          held = { first, end: held.end };
          target.set(
            window.subarray(0, (range.end - first) * sampleBytes),
            (first - range.first) * sampleBytes,
          );
          const holes: SampleRange[] = [];
          appendRange(holes, range.first, first);
          appendRange(holes, Math.max(first, held.end), range.end);
          return { missing: [holes], totalSamples: hasEnded ? held.end : undefined };
        },
        close: () => bytes.close(),
      };
    },
    close: () => bytes.close(),
  };
}

/** From the bandwidth, which is exact, once the header's sample time has confirmed it. */
function sampleRateOf(name: string, header: DadaHeader, options: InputOptions): number {
  const { bandwidthMhz = header.bandwidthMhz } = options;
  const { sampleSeconds, channels, isComplex } = header;
  const rateHz = (1e6 * Math.abs(bandwidthMhz ?? 0) * (isComplex ? 1 : 2)) / channels;
  if (!rateHz || Math.abs(rateHz * sampleSeconds - 1) <= RATE_TOLERANCE) return rateHz || 1 / sampleSeconds;
  const message = `a band of ${bandwidthMhz} MHz is sampled every ${significant(1e6 / rateHz, 6)} µs, but TSAMP is ${significant(1e6 * sampleSeconds, 6)}`;
  if (options.bandwidthMhz !== undefined) throw new UsageError(`${name}: ${message}; check --bandwidth`);
  throw new DedispError(
    `${name}: ${message}; oversampled channels cannot be read, and --bandwidth overrides a wrong BW`,
  );
}

function setupOf(
  name: string,
  header: DadaHeader,
  options: InputOptions,
): Pick<Voltages, 'name' | 'metadata' | 'stored' | 'format' | 'band' | 'startMjd'> {
  const { isComplex, polarisations, channels } = header;
  const sampleRateHz = sampleRateOf(name, header, options);
  const startMjd =
    header.startDay +
    (header.startSeconds + header.offsetBytes / header.sampleBytes / sampleRateHz) / SECONDS_PER_DAY;
  const stored = {
    format: 'PSRDADA',
    bits: 8,
    isComplex,
    polarisations,
    channels,
    sampleRateHz,
    startUtc: utcOf(startMjd),
  } as const;
  const { centreMhz = header.centreMhz, bandwidthMhz = header.bandwidthMhz, channelsAre } = options;
  const order = polarisations === 1 ? 'bands' : channels === 1 ? 'pols' : channelsAre;
  const needs = [
    centreMhz === undefined && NEEDS.centre,
    bandwidthMhz === undefined && NEEDS.bandwidth,
    options.channels === undefined && channels === 1 && NEEDS.channels,
    (order === undefined || (order === 'bands' && polarisations === 2)) &&
      '--channels-are pairs, if the polarisations of each channel lie side by side, or halves, if all channels of one come first',
  ].filter((need) => need !== false);
  if (centreMhz === undefined || bandwidthMhz === undefined || !order || needs.length > 0)
    throw new MissingOptionsError(name, stored, needs);
  const columns = polarisations * channels;
  const streams = mapStreams(
    name,
    { count: 1, order: 'bands', flag: '' },
    { count: columns, order, flag: '--channels-are' },
    options.polarisations,
  );
  const levels = Float32Array.from({ length: 256 }, (_, code) =>
    options.signed === false ? code - 127.5 : (code ^ 128) - 128,
  );
  return {
    ...{ name, stored, startMjd },
    metadata: header.metadata,
    format: { threads: 1, columns, isComplex, bits: 8, levels },
    band: { ...streams, centreMhz, bandwidthMhz },
  };
}
