import { DedispError } from '../errors.js';
import { formatBytes } from '../system/bytes.js';
import { availableMemoryBytes } from '../system/limits.js';

/** Node.js with the code loaded, and the garbage that planning leaves. */
export const PROCESS_BYTES = 90 * 2 ** 20;
/** A term of a schedule, with the copies that are made while it is built and laid out. */
export const TERM_BYTES = 32;

export interface MemoryLimit {
  readonly bytes: number;
  readonly isGiven: boolean;
}

export function memoryLimitOf(givenBytes: number | undefined): MemoryLimit {
  return { bytes: givenBytes ?? availableMemoryBytes(), isGiven: givenBytes !== undefined };
}

/** Building schedules can take long, so a run that cannot fit is refused first, with a rough figure. */
export function refuseFarTooLarge(estimatedTerms: number, historyBytes: number, limit: MemoryLimit): void {
  const termBytes = estimatedTerms * TERM_BYTES;
  const largeBytes = termBytes / 2 + historyBytes;
  if (largeBytes > PROCESS_BYTES && PROCESS_BYTES + largeBytes > limit.bytes) {
    checkMemory(2 * PROCESS_BYTES + 2 * termBytes + 1.15 * historyBytes, limit);
  }
}

export function checkMemory(neededBytes: number, limit: MemoryLimit): void {
  if (neededBytes <= limit.bytes) return;
  const allowed = limit.isGiven
    ? `--memory allows ${formatBytes(limit.bytes)}; raise it,`
    : `only ${formatBytes(limit.bytes)} is available;`;
  throw new DedispError(
    `this run needs about ${formatBytes(neededBytes)} of memory, and ${allowed} ` +
      'lower the highest DM, scrunch more, or use fewer trials or threads',
  );
}
