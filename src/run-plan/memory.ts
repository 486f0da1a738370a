import { termsIn } from '../algorithms/schedule.js';
import type { Job } from '../backends/backend.js';
import { remainderBytes } from '../backends/remainders.js';
import { DedispError } from '../errors.js';
import { formatBytes } from '../system/bytes.js';
import { availableMemoryBytes } from '../system/limits.js';
import { THREAD_BYTES } from '../workers/pool.js';
import type { RunPlan } from './run-plan.js';

/** Node.js with the code loaded, and the garbage that planning leaves. */
const PROCESS_BYTES = 90 * 2 ** 20;
/** A term of a schedule, with the copies that are made while it is built and laid out. */
const TERM_BYTES = 32;
/** A stream may be live, so no more of it than this is gathered before it is summed. */
const STREAM_BLOCK_SECONDS = 1;
const FEWEST_STREAM_BLOCK_SPECTRA = 64;

export interface MemoryLimit {
  readonly bytes: number;
  readonly isGiven: boolean;
}

export function memoryLimitOf(givenBytes: number | undefined): MemoryLimit {
  return { bytes: givenBytes ?? availableMemoryBytes(), isGiven: givenBytes !== undefined };
}

/** Threads get at most half of the memory that the process leaves, so that a small limit works on a large machine. */
export function threadsWithin(limit: MemoryLimit, cpus: number): number {
  return Math.max(1, Math.min(cpus, Math.floor((limit.bytes - PROCESS_BYTES) / 2 / THREAD_BYTES)));
}

/** Threads start before the run is sized, so they must not break the limit by themselves. */
export function checkThreadMemory(threads: number, limit: MemoryLimit): void {
  const threadBytes = threads * THREAD_BYTES;
  if (threads === 1 || threadBytes <= limit.bytes) return;
  throw new DedispError(
    `${threads} threads alone need about ${formatBytes(threadBytes)} of memory, and ${allowanceText(limit)} ` +
      `${limit.isGiven ? 'or ' : ''}use fewer --threads`,
  );
}

/** Building schedules can take long, so a run that cannot fit is refused first, with a rough figure. */
export function refuseFarTooLarge(estimatedTerms: number, historyBytes: number, limit: MemoryLimit): void {
  const termBytes = estimatedTerms * TERM_BYTES;
  const largeBytes = termBytes / 2 + historyBytes;
  if (largeBytes > PROCESS_BYTES && PROCESS_BYTES + largeBytes > limit.bytes) {
    checkMemory(2 * PROCESS_BYTES + 2 * termBytes + 1.15 * historyBytes, limit);
  }
}

/** The back end's job, with the memory that is left for it, and what the rest of the process takes. */
export function sizeJob(
  { observation, cleaner, passes, threads, paddingSpectra = 0 }: RunPlan,
  outputs: { readonly memoryBytes: number; readonly blockSpectra: number },
  limit: MemoryLimit,
): { job: Job; otherBytes: number } {
  const { tsampSeconds } = observation;
  const spectra = observation.spectra && observation.spectra + 2 * paddingSpectra;
  const terms = passes.reduce((total, { schedule }) => total + termsIn(schedule), 0);
  const sums = { layout: cleaner.layout, passes, remainders: cleaner.remainders, paddingSpectra };
  const inputBytes = observation.memoryBytes?.(threads) ?? 0;
  const otherBytes =
    PROCESS_BYTES +
    inputBytes +
    terms * TERM_BYTES +
    cleaner.memoryBytes +
    remainderBytes(sums) +
    outputs.memoryBytes;
  const memoryBytes = Math.max(0, limit.bytes - otherBytes);
  const most = Math.min(
    outputs.blockSpectra,
    spectra === undefined ? streamBlockSpectra(tsampSeconds) : Infinity,
  );
  const blockSpectra = most < Infinity ? most : undefined;
  return { job: { ...sums, spectra, memoryBytes, otherBytes, blockSpectra }, otherBytes };
}

export function streamBlockSpectra(tsampSeconds: number): number {
  return Math.max(FEWEST_STREAM_BLOCK_SPECTRA, Math.ceil(STREAM_BLOCK_SECONDS / tsampSeconds));
}

export function checkMemory(neededBytes: number, limit: MemoryLimit): void {
  if (neededBytes <= limit.bytes) return;
  throw new DedispError(
    `this run needs about ${formatBytes(neededBytes)} of memory, and ${allowanceText(limit)} ` +
      'lower the highest DM, scrunch more, or use fewer trials or threads',
  );
}

function allowanceText({ bytes, isGiven }: MemoryLimit): string {
  return isGiven
    ? `--memory allows ${formatBytes(bytes)}; raise it,`
    : `only ${formatBytes(bytes)} is available;`;
}
