import type { Verdict } from './judge.js';

/** Carries out verdicts on one kind of sample. */
export interface Writer {
  /** `block` lies in the workspace, and may be overwritten. */
  write(block: Uint8Array, verdict: Verdict): Iterable<Uint8Array>;
}
