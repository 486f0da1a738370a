import { significant } from '../numbers.js';

const PREFIXES = ['', 'k', 'M', 'G', 'T', 'P'];

/** In decimal units, to three figures: `9.21 GB`. */
export function formatBytes(bytes: number): string {
  let power = 0;
  while (bytes / 1000 ** power >= 999.5 && power < PREFIXES.length - 1) power++;
  const value = power === 0 ? Math.round(bytes) : significant(bytes / 1000 ** power, 3);
  return `${value} ${PREFIXES[power]}B`;
}

/**
 * `512M` and `2GiB` are powers of 1024, as for Slurm and `du`; `2GB` is a power of 1000, as `formatBytes` writes it.
 * A bare number is bytes. Undefined for anything else.
 */
export function parseBytes(text: string): number | undefined {
  const match = /^(\d+\.?\d*|\.\d+) ?(?:([kmgtp])(ib?|b)?|b)?$/i.exec(text.trim());
  if (!match) return undefined;
  const [, value, prefix = '', ending = ''] = match;
  const power = PREFIXES.findIndex((known) => known.toLowerCase() === prefix.toLowerCase());
  const bytes = Math.round(Number(value) * (ending.toLowerCase() === 'b' ? 1000 : 1024) ** power);
  return Number.isSafeInteger(bytes) ? bytes : undefined;
}
