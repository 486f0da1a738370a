import { DedispError } from '../errors.js';
import { parseDecimal, quoted, readTextFile } from './text-file.js';

/** The channels that a SIGPROC kill file drops. It has a flag for each, in file order: 1 to keep, 0 to drop. */
export function readKillFile(path: string, channels: number): number[] {
  const file = readTextFile(path);
  const flags = file.rows.flatMap((line) =>
    line.fields.map((field) => {
      const flag = parseDecimal(field);
      if (flag === 0 || flag === 1) return flag;
      throw file.error(
        line,
        `expected 1 (keep) or 0 (drop) but found ${quoted(field)}; give channel numbers to --ignore-channels`,
      );
    }),
  );
  if (flags.length !== channels) {
    throw new DedispError(
      `${path}: ${flags.length} flags for ${channels} channels; a kill file has one 1 or 0 for each channel`,
    );
  }
  return flags.flatMap((flag, channel) => (flag === 0 ? [channel] : []));
}
