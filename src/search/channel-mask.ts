// `BASE.chanmask`, and its path in the CSV's `chan_mask_path`. Which channels were masked is known only at the end.
import { createReadStream, createWriteStream, renameSync } from 'node:fs';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { CleaningSummary } from '../clean/summary.js';
import { smallest } from '../numbers.js';
import type { Output, Staging } from '../output/output.js';
import { writeFailure } from '../output/series-file.js';
import { appendText, csvText } from './candidate-list.js';

/** The commas before `chan_mask_path`. */
const COLUMN = 6;
const [QUOTE, COMMA, NEWLINE] = Buffer.from('",\n');

export const channelMaskName = (baseName: string): string => `${baseName}.chanmask`;

/** It must finish after the CSV. */
export function channelMaskOutput(baseName: string, summaryOf: () => CleaningSummary): Output {
  return {
    names: [channelMaskName(baseName)],
    finish: (_, staging) => writeChannelMask(staging, baseName, summaryOf()),
  };
}

/** Lists the channels that were masked for most of the time in which any had data. Without such, there is no file. */
export async function writeChannelMask(
  staging: Staging,
  baseName: string,
  cleaning?: CleaningSummary,
): Promise<void> {
  const name = channelMaskName(baseName);
  const fractions = cleaning?.channelMaskedFractions ?? [];
  const limit = (1 + smallest(fractions)) / 2;
  const channels = fractions.flatMap((fraction, channel) => (fraction > limit ? [channel] : []));
  if (channels.length === 0) return staging.withdraw(name);
  appendText(staging, name, `${channels.join('\n')}\n`);
  const csv = staging.pathOf(`${baseName}.csv`);
  const cell = Buffer.from(csvText(resolve(staging.finalPathOf(name))));
  try {
    await pipeline(createReadStream(csv), (pieces) => withCell(pieces, cell), createWriteStream(`${csv}~`));
    renameSync(`${csv}~`, csv);
  } catch (error) {
    throw writeFailure(staging.finalPathOf(`${baseName}.csv`), error);
  }
}

/** The CSV with `cell` put into the empty column of every row after the heading. */
async function* withCell(pieces: AsyncIterable<Buffer>, cell: Buffer): AsyncGenerator<Buffer> {
  let isQuoted = false;
  let commas = Infinity;
  for await (const piece of pieces) {
    const parts: Buffer[] = [];
    let start = 0;
    for (const [at, byte] of piece.entries()) {
      if (byte === QUOTE) isQuoted = !isQuoted;
      else if (isQuoted) continue;
      else if (byte === NEWLINE) commas = 0;
      else if (byte === COMMA && ++commas === COLUMN) {
        parts.push(piece.subarray(start, at + 1), cell);
        start = at + 1;
      }
    }
    yield Buffer.concat([...parts, piece.subarray(start)]);
  }
}
