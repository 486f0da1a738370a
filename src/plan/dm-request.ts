import { parseDecimal, quoted } from '../formats/text-file.js';
import { checkDm, checkRange, checkTrialCount, type Refusal, rangeDms } from './passes.js';

/** A range whose trials are still to be chosen, or the trials themselves, in any order. */
export type DmRequest = { readonly lowDm: number; readonly highDm: number } | { readonly dms: number[] };

/** Reads `LO:HI` (or `LO-HI`), `LO:HI:STEP` or `A[,B…]`. */
export function parseDmRequest(text: string, refuse: Refusal): DmRequest {
  const parts = text.replace(/(?<=[\d.])-/, ':').split(':');
  if (parts.length === 1) return { dms: listedDms(text, refuse) };
  if (parts.length > 3 || text.includes(',')) {
    throw refuse('expected LO:HI or LO:HI:STEP, with decimal points and no commas');
  }
  const [lowDm, highDm, step] = parts.map((part) => numberOf(part, refuse));
  if (step !== undefined) return { dms: rangeDms(lowDm, highDm, step, refuse) };
  checkRange(lowDm, highDm, refuse);
  return { lowDm, highDm };
}

export function checkDms(dms: readonly number[], refuse: Refusal): number[] {
  if (dms.length === 0) throw refuse('no DM is given');
  checkTrialCount(dms.length, refuse);
  return dms.map((dm) => checkDm(dm, refuse));
}

function listedDms(text: string, refuse: Refusal): number[] {
  const dms = text.split(',').map((part) => numberOf(part, refuse));
  // `10,20` is two trials, but nobody lists two as `56,7` or `1,000`.
  if (/,0\d/.test(text) || (/^\d+,\d+$/.test(text) && dms[1] <= dms[0])) {
    throw refuse(
      'this could be one number or a list; write decimals with a point, and a list in ascending order',
    );
  }
  return checkDms(dms, refuse);
}

function numberOf(text: string, refuse: Refusal): number {
  const value = parseDecimal(text.trim());
  if (value !== undefined) return value;
  throw refuse(`${quoted(text)} is not a number; expected LO:HI, LO:HI:STEP or A,B,…`);
}
