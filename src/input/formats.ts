import { DedispError, ShortInputError } from '../errors.js';
import type { Peek } from './bytes.js';
import { psrfits } from './psrfits/format.js';
import type { InputFormat } from './recording.js';
import { sigproc } from './sigproc.js';
import { dada } from './voltage/dada.js';
import { vdif } from './voltage/vdif.js';

/** The first that recognises an input reads it. */
const FORMATS: readonly InputFormat[] = [sigproc, psrfits, dada, vdif];

const SIGNATURE_BYTES = 16;
const unpackWith = (program: string): string => `unpack it, or pipe it in: ${program} FILE | dedisp run - …`;

/** Kinds of file that get mistaken for an input. */
const FOREIGN: readonly (readonly [start: string, format: string, advice: string])[] = [
  ['\x89HDF\r\n', 'an HDF5 file', "convert it to a filterbank file first, as with blimpy's h52fil"],
  ['\x1f\x8b', 'a gzip file', unpackWith('zcat')],
  ['BZh', 'a bzip2 file', unpackWith('bzcat')],
  ['\xfd7zXZ', 'an xz file', unpackWith('xzcat')],
  ['\x28\xb5\x2f\xfd', 'a Zstandard file', unpackWith('zstdcat')],
  [' Data file name', 'a PRESTO .inf file', 'give the filterbank file that it was made from'],
  ['version https:', 'a Git LFS pointer', 'fetch the data with git lfs pull'],
];

export async function recognise(peek: Peek, name: string): Promise<InputFormat> {
  const start = (await peek(SIGNATURE_BYTES)).subarray(0, SIGNATURE_BYTES);
  if (start.length === 0)
    throw new ShortInputError(`${name}: it is empty; was the recording or copy interrupted?`);
  const text = Buffer.from(start).toString('latin1');
  const foreign = FOREIGN.find(([signature]) => text.startsWith(signature));
  if (foreign)
    throw new DedispError(`${name}: this is ${foreign[1]}, not a SIGPROC filterbank file; ${foreign[2]}`);
  let hasEnded = false;
  const watched: Peek = async (length) => {
    const bytes = await peek(length);
    hasEnded ||= bytes.length < length;
    return bytes;
  };
  for (const format of FORMATS) if (await format.recognises(watched)) return format;
  const others = FORMATS.slice(1)
    .map((format) => format.name)
    .join(' or ');
  throw new (hasEnded ? ShortInputError : DedispError)(
    `${name}: not a SIGPROC filterbank file: it does not start with HEADER_START; nor is it ${others}`,
  );
}
