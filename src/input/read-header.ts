import { DedispError } from '../errors.js';
import { describeForeignFormat, SIGNATURE_BYTES } from '../formats/foreign-formats.js';
import { type ParsedHeader, parseHeader } from '../formats/sigproc-parser.js';
import type { Log } from '../log.js';
import type { Peek } from './bytes.js';
import { type Format, formatOf } from './format.js';
import { MAX_HEADER_BYTES } from './limits.js';

export type CheckedHeader = ParsedHeader & Format;

const FIRST_PEEK_BYTES = 512;

export async function readHeader(peek: Peek, name: string, log: Log): Promise<CheckedHeader> {
  const start = await peek(SIGNATURE_BYTES);
  if (start.length === 0)
    throw new DedispError(`${name}: it is empty; was the recording or copy interrupted?`);
  const foreign = describeForeignFormat(start);
  if (foreign) throw new DedispError(`${name}: ${foreign}`);
  const parsed = await parseGrowing(peek, start, name);
  const format = formatOf(parsed.header, name);
  if (parsed.skippedKeywords.length > 0)
    log.warn(`${name}: skipped header keywords that are not known: ${parsed.skippedKeywords.join(', ')}`);
  return { ...parsed, ...format };
}

async function parseGrowing(peek: Peek, start: Uint8Array, name: string): Promise<ParsedHeader> {
  for (let bytes = start; ; ) {
    const parsed = parseHeader(bytes.subarray(0, MAX_HEADER_BYTES), name);
    if (parsed) return parsed;
    if (bytes.length >= MAX_HEADER_BYTES)
      throw new DedispError(
        `${name}: no HEADER_END within ${MAX_HEADER_BYTES / 2 ** 20} MiB, the limit for a header`,
      );
    const more = await peek(Math.min(Math.max(FIRST_PEEK_BYTES, 16 * bytes.length), MAX_HEADER_BYTES));
    if (more.length === bytes.length)
      throw new DedispError(
        `${name}: header ends after ${bytes.length} bytes, before HEADER_END; was the copy interrupted?`,
      );
    bytes = more;
  }
}
