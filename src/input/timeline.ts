import { DedispError } from '../errors.js';
import { significant } from '../numbers.js';
import type { FilePart } from './file-part.js';
import { MAX_GAP_SECONDS } from './limits.js';
import type { SpectrumRange } from './observation.js';

/** A file's place in the observation, or that of the gap which follows it. */
export interface Stretch extends SpectrumRange {
  readonly part: FilePart;
  readonly isGap: boolean;
}

export const SECONDS_PER_DAY = 86400;
/** An MJD in a float64 is good to 0.6 µs. */
const CLOCK_TOLERANCE_SECONDS = 2e-6;
const RELATIVE_TOLERANCE = 1e-9;
const APART = 'to process them as separate observations, use dedisp batch';

/** Orders files by their start times, having checked that they belong to one observation. */
export function timelineOf(parts: readonly FilePart[]): Stretch[] {
  const untimed = parts.find((part) => !part.header.tstart);
  if (untimed && parts.length > 1)
    throw new DedispError(
      `${untimed.path}: it has no tstart, so its place among the files is not known; ${APART}`,
    );
  const startMjd = (part: FilePart): number => part.header.tstart ?? 0;
  const [head, ...rest] = parts.toSorted((a, b) => startMjd(a) - startMjd(b));
  const stretches: Stretch[] = [{ part: head, first: 0, end: head.spectra, isGap: false }];
  for (const part of rest) {
    checkAlike(head, part);
    const previous = stretches[stretches.length - 1];
    const gapSeconds = (startMjd(part) - startMjd(head)) * SECONDS_PER_DAY - previous.end * head.tsampSeconds;
    const gapSpectra =
      Math.abs(gapSeconds) < CLOCK_TOLERANCE_SECONDS ? 0 : Math.round(gapSeconds / head.tsampSeconds);
    const seconds = significant(Math.abs(gapSeconds), 6);
    if (gapSpectra < 0)
      throw new DedispError(
        `${part.path}: by its tstart it overlaps ${previous.part.path} by ${seconds} s; ${APART}`,
      );
    if (gapSeconds > MAX_GAP_SECONDS)
      throw new DedispError(
        `${part.path}: by its tstart it begins ${seconds} s after ${previous.part.path} ends, and the limit for a gap is ${MAX_GAP_SECONDS} s; ${APART}`,
      );
    const first = previous.end + gapSpectra;
    if (gapSpectra > 0) stretches.push({ part: previous.part, first: previous.end, end: first, isGap: true });
    stretches.push({ part, first, end: first + part.spectra, isGap: false });
  }
  return stretches;
}

type Field = (part: FilePart) => string | number | undefined;

/** A field that one of two files lacks is no difference. */
const SHARED_FIELDS: Readonly<Record<string, Field>> = {
  nchans: ({ layout }) => layout.channels,
  nbits: ({ header }) => header.nbits,
  nifs: ({ layout }) => layout.ifs,
  signed: ({ layout }) => Number(layout.sampleType === 'i8'),
  tsamp: ({ header }) => header.tsamp,
  fch1: ({ header }) => header.fch1,
  foff: ({ header }) => header.foff,
  telescope_id: ({ header }) => header.telescope_id,
  ibeam: ({ header }) => header.ibeam,
  source_name: ({ header }) => header.source_name,
  barycentric: ({ header }) => header.barycentric,
  refdm: ({ header }) => header.refdm,
};

function checkAlike(head: FilePart, part: FilePart): void {
  const compare = (name: string, field: Field): void => {
    const [expected, found] = [field(head), field(part)];
    if (expected === undefined || found === undefined || areAlike(expected, found)) return;
    throw new DedispError(
      `${part.path}: ${name} is ${JSON.stringify(found)}, but ${JSON.stringify(expected)} in ${head.path}; ${APART}`,
    );
  };
  for (const [name, field] of Object.entries(SHARED_FIELDS)) compare(name, field);
  const channel = head.frequenciesMhz.findIndex((mhz, index) => !areAlike(mhz, part.frequenciesMhz[index]));
  if (channel >= 0)
    compare(`the frequency of channel ${channel}`, ({ frequenciesMhz }) => frequenciesMhz[channel]);
}

function areAlike(a: string | number, b: string | number): boolean {
  if (typeof a === 'string' || typeof b === 'string') return a === b;
  return Object.is(a, b) || Math.abs(a - b) <= RELATIVE_TOLERANCE * Math.abs(a);
}
