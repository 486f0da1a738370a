import { UsageError } from '../errors.js';

/** Writes binary data. */
export async function writeToStandardOutput(pieces: AsyncIterable<Uint8Array>): Promise<void> {
  if (process.stdout.isTTY)
    throw new UsageError('standard output is a terminal; redirect it, or name a file with -o');
  for await (const piece of pieces) {
    // A failure is reported by the listener on standard output.
    if (await new Promise((resolve) => process.stdout.write(piece, resolve))) return;
  }
}
