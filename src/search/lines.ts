import { headerText } from '../formats/header-text.js';
import { fixed, general } from '../formats/printf.js';
import type { Candidate } from './candidate.js';

/** Lines of candidate files, each with its line end. docs/search.md describes the columns. */

/** Where a list of candidates comes from. */
export interface CandidateOrigin {
  /** In order of time. A path is absolute, or `-` for standard input. */
  readonly files: readonly { readonly path: string; readonly startSeconds: number }[];
  readonly sourceName: string;
}

const SIGNIFICANT_DIGITS = 7;
const SOURCE_NAME_BYTES = 256;

const log2Width = ({ widthSamples }: Candidate): number => Math.round(Math.log2(widthSamples));

/** Heimdall's nine columns. */
export function candLine(candidate: Candidate): string {
  const { snr, sample, timeSeconds, trial, dm, members, firstSample, lastSample } = candidate;
  const columns = [
    fixed(snr, 3),
    sample,
    fixed(timeSeconds, 6),
    log2Width(candidate),
    trial,
    general(dm, SIGNIFICANT_DIGITS),
    members,
    firstSample,
    lastSample,
  ];
  return `${columns.join('\t')}\n`;
}

function fileOf({ timeSeconds }: Candidate, { files }: CandidateOrigin): CandidateOrigin['files'][number] {
  return files.findLast(({ startSeconds }) => startSeconds <= timeSeconds) ?? files[0];
}

/** The first eight are those that FETCH's candidate maker reads. */
const CSV_COLUMNS: Readonly<
  Record<string, (candidate: Candidate, origin: CandidateOrigin) => string | number>
> = {
  file: (candidate, origin) => csvText(fileOf(candidate, origin).path),
  snr: ({ snr }) => fixed(snr, 3),
  stime: (candidate, origin) => fixed(candidate.timeSeconds - fileOf(candidate, origin).startSeconds, 6),
  width: log2Width,
  dm: ({ dm }) => general(dm, SIGNIFICANT_DIGITS),
  label: () => 0,
  chan_mask_path: () => '',
  num_files: () => 1,
  mjd: ({ mjd }) => fixed(mjd, 11),
  width_seconds: ({ widthSeconds }) => general(widthSeconds, SIGNIFICANT_DIGITS),
  verdict: ({ verdict }) => verdict,
  sample: ({ sample }) => sample,
  trial: ({ trial }) => trial,
  members: ({ members }) => members,
  source: (_, { sourceName }) => csvText(headerText(sourceName, SOURCE_NAME_BYTES)),
};

export const CSV_HEADING = `${Object.keys(CSV_COLUMNS).join(',')}\n`;

export function csvLine(candidate: Candidate, origin: CandidateOrigin): string {
  const cells = Object.values(CSV_COLUMNS).map((cellOf) => cellOf(candidate, origin));
  return `${cells.join(',')}\n`;
}

/** An apostrophe keeps a spreadsheet from taking the text for a formula. */
function csvText(text: string): string {
  const inert = /^[=+\-@]./s.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export const SINGLEPULSE_HEADING = '# DM      Sigma      Time (s)     Sample    Downfact\n';

/** PRESTO's five columns. `start` and `width` are in samples of the trial, which last `sampleSeconds`. */
export function singlepulseLine(
  dm: number,
  { start, width, snr }: { readonly start: number; readonly width: number; readonly snr: number },
  sampleSeconds: number,
): string {
  const sample = start + Math.floor(width / 2);
  const columns = [
    fixed(dm, 2).padStart(7),
    fixed(snr, 2).padStart(7),
    fixed(sample * sampleSeconds, 6).padStart(13),
    String(sample).padStart(10),
    `    ${String(width).padStart(3)}`,
  ];
  return `${columns.join(' ')}\n`;
}
