import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { codeOf, DedispError, messageOf, UsageError } from '../errors.js';

const MAX_TEXT_BYTES = 64 * 2 ** 20;
const CHUNK_BYTES = 2 ** 16;

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file',
  EISDIR: 'is a folder, not a text file',
  EACCES: 'no permission to read it',
};

/** Reads in chunks, because a pipe such as `<(seq 0 9)` has no size to check beforehand. */
export function readTextBytes(path: string): Buffer {
  if (path === '') throw new UsageError("a text file's name is empty; is a shell variable unset?");
  let descriptor: number | undefined;
  const chunks: Buffer[] = [];
  try {
    descriptor = openSync(path, 'r');
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let total = 0; total <= MAX_TEXT_BYTES; ) {
      const count = readSync(descriptor, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, count)));
      total += count;
    }
  } catch (error) {
    throw new DedispError(`${path}: ${READ_FAILURES[codeOf(error) ?? ''] ?? messageOf(error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  throw new DedispError(`${path}: longer than the ${MAX_TEXT_BYTES / 2 ** 20} MiB allowed for a text file`);
}

/** Also drops byte-order marks, zero-width spaces and DOS's end-of-file mark, which nobody can see to remove. */
export function decodeText(name: string, bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what marks a binary file
  if (/[\x00-\x08]/.test(text)) {
    throw new DedispError(`${name}: not a text file; save it as plain text, in UTF-8 or UTF-16`);
  }
  return text.replace(/[\ufeff\u200b]/g, '').replace(/\cZ\s*$/, '');
}

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  // Digits are the same in every legacy code page, so a wrong guess can only garble a comment or a heading.
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}
