import { DedispError, ShortInputError } from '../errors.js';
import { metadataOf } from '../formats/sigproc-metadata.js';
import { byteOrderOf, type ParsedHeader, parseHeader } from '../formats/sigproc-parser.js';
import type { Log } from '../log.js';
import { memorySource, type SampleLayout, type SpectrumRange, type SpectrumSource } from '../spectra.js';
import { FileBytes, type Peek, readFileRange } from './bytes.js';
import { MAX_HEADER_BYTES } from './limits.js';
import type { OpenOptions } from './options.js';
import {
  type InputFile,
  type InputFormat,
  probeOf,
  probeSpectra,
  type Recording,
  readAndClose,
} from './recording.js';
import { chooseLayout, type Format, formatOf } from './sigproc-layout.js';
import { StoredSpectra, storedBitsPerSpectrum } from './stored-spectra.js';
import type { StreamBytes } from './stream-bytes.js';
import { APART, type FilePart, joinFiles, timelineOf } from './timeline.js';

export const sigproc: InputFormat = {
  name: 'SIGPROC filterbank',
  recognises: async (peek) => byteOrderOf(await peek(FIRST_PEEK_BYTES)) !== undefined,
  openFiles,
  openStream,
};

type CheckedHeader = ParsedHeader & Format;
type SigprocFile = CheckedHeader & FilePart;

const FIRST_PEEK_BYTES = 16;

async function openFiles(files: readonly InputFile[], options: OpenOptions, log: Log): Promise<Recording> {
  const parts: SigprocFile[] = [];
  for (const file of files) parts.push(await readFile(file, log));
  const untimed = parts.find((part) => !part.startMjd);
  if (untimed && parts.length > 1)
    throw new DedispError(
      `${untimed.path}: it has no tstart, so its place among the files is not known; ${APART}`,
    );
  const timeline = timelineOf(parts, 'tstart');
  const head = timeline[0].part;
  const probe = (): Promise<Uint8Array> =>
    probeOf(head.layout, head.spectra, (range) => openFile(head, range, head.layout));
  const layout = await chooseLayout(head.path, head.layout, probe, options, log);
  const joined = joinFiles(timeline, layout, (part, range) => openFile(part, range, layout));
  return { ...joined, metadata: metadataOf(head.header), header: head.header, probe };
}

async function readFile({ path, bytes }: InputFile, log: Log): Promise<SigprocFile> {
  const checked = await readHeader((count) => readFileRange(path, 0, Math.min(count, bytes)), path, log);
  const { header, layout } = checked;
  // The length comes from the file's size: a header's `nsamples` is often stale.
  const dataBits = 8 * (bytes - checked.headerBytes);
  const spectrumBits = storedBitsPerSpectrum(layout);
  const spectra = Math.floor(dataBits / spectrumBits);
  if (spectra === 0) throw noSpectra(path);
  warnOfCut(path, spectra, Math.floor((dataBits % spectrumBits) / 8), log);
  const { nbits, tsamp, fch1, foff, telescope_id, ibeam, source_name, barycentric, refdm } = header;
  const samples = {
    nchans: layout.channels,
    nbits,
    nifs: layout.ifs,
    signed: Number(layout.sampleType === 'i8'),
  };
  const shared = { ...samples, tsamp, fch1, foff, telescope_id, ibeam, source_name, barycentric, refdm };
  return { ...checked, path, spectra, startMjd: header.tstart ?? 0, shared };
}

function openFile(file: SigprocFile, { first, end }: SpectrumRange, layout: SampleLayout): SpectrumSource {
  const storedBytes = storedBitsPerSpectrum(layout) / 8;
  const bytes = new FileBytes(
    file.path,
    file.headerBytes + Math.floor(first * storedBytes),
    file.headerBytes + Math.ceil(end * storedBytes),
  );
  return new StoredSpectra(bytes, { layout, byteOrder: file.byteOrder }, first, end - first);
}

async function openStream(bytes: StreamBytes, options: OpenOptions, log: Log): Promise<Recording> {
  const { name, path } = bytes;
  const checked = await readHeader((count) => bytes.peek(count), name, log);
  const { header, frequenciesMhz, channelWidthMhz, tsampSeconds, byteOrder } = checked;
  await bytes.skip(checked.headerBytes);
  const spectrumBits = storedBitsPerSpectrum(checked.layout);
  if (8 * (await bytes.peek(spectrumBits / 8)).length < spectrumBits) throw noSpectra(name);
  const probe = async (): Promise<Uint8Array> => {
    const spectra = probeSpectra(checked.layout);
    const peeked = await bytes.peek((spectra * spectrumBits) / 8);
    const asBytes = memorySource({ sampleType: 'u8', channels: 1, ifs: 1, summedIfs: [0] }, peeked);
    return readAndClose(new StoredSpectra(asBytes, checked, 0, spectra), spectra);
  };
  const layout = await chooseLayout(name, checked.layout, probe, options, log);
  return {
    name,
    files: [path],
    fileStarts: [0],
    metadata: metadataOf(header),
    header,
    layout,
    frequenciesMhz,
    channelWidthMhz,
    tsampSeconds,
    startMjd: header.tstart ?? 0,
    spectra: undefined,
    gaps: [],
    probe,
    async open({ first, end }) {
      await bytes.skip(Math.floor((first * spectrumBits) / 8));
      const source = new StoredSpectra(
        bytes,
        { layout, byteOrder },
        first,
        end - first,
        (spectra, spareBytes) => {
          if (spectra === first)
            throw new ShortInputError(`${name}: it ended before the time given by --start`);
          warnOfCut(name, spectra, spareBytes, log);
        },
      );
      return {
        layout,
        spectra: undefined,
        read: (target) => source.read(target),
        close: () => source.close(),
      };
    },
    close: () => bytes.close(),
  };
}

async function readHeader(peek: Peek, name: string, log: Log): Promise<CheckedHeader> {
  const parsed = await parseGrowing(peek, name);
  const format = formatOf(parsed.header, name);
  if (parsed.skippedKeywords.length > 0)
    log.warn(`${name}: skipped header keywords that are not known: ${parsed.skippedKeywords.join(', ')}`);
  return { ...parsed, ...format };
}

async function parseGrowing(peek: Peek, name: string): Promise<ParsedHeader> {
  for (let bytes = await peek(FIRST_PEEK_BYTES); ; ) {
    const parsed = parseHeader(bytes.subarray(0, MAX_HEADER_BYTES), name);
    if (parsed) return parsed;
    if (bytes.length >= MAX_HEADER_BYTES)
      throw new DedispError(
        `${name}: no HEADER_END within ${MAX_HEADER_BYTES / 2 ** 20} MiB, the limit for a header`,
      );
    const more = await peek(Math.min(Math.max(512, 16 * bytes.length), MAX_HEADER_BYTES));
    if (more.length === bytes.length)
      throw new ShortInputError(
        `${name}: header ends after ${bytes.length} bytes, before HEADER_END; was the copy interrupted?`,
      );
    bytes = more;
  }
}

function warnOfCut(name: string, spectra: number, spareBytes: number, log: Log): void {
  if (spareBytes > 0)
    log.warn(
      `${name}: it ends in the middle of a spectrum; using the ${spectra} whole ones and leaving ${spareBytes} ${spareBytes === 1 ? 'byte' : 'bytes'}`,
    );
}

function noSpectra(name: string): DedispError {
  return new ShortInputError(
    `${name}: there is a header but not one whole spectrum; was the recording or copy interrupted?`,
  );
}
