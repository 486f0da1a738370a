import { appendFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { DedispError, messageOf } from '../errors.js';
import { headerText } from '../formats/header-text.js';
import { fixed, general } from '../formats/printf.js';
import type { Observation } from '../input/observation.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import { isUdpUrl } from '../input/voltage/udp-address.js';
import type { Log } from '../log.js';
import type { Metadata } from '../metadata.js';
import type { Staging } from '../output/output.js';
import type { Burst } from './bursts.js';
import type { Candidate } from './candidate.js';
import type { Dropped } from './cluster/clusterer.js';
import type { SearchOptions } from './options.js';

/** The .cand and .csv files. docs/search.md describes their columns. */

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
  low_mhz: ({ lowMhz }) => optional(lowMhz, SIGNIFICANT_DIGITS),
  high_mhz: ({ highMhz }) => optional(highMhz, SIGNIFICANT_DIGITS),
  dm_error: ({ dmError }) => optional(dmError, 3),
  reason: ({ reason = '' }) => reason,
};

function optional(value: number | undefined, digits: number): string {
  return value === undefined ? '' : general(value, digits);
}

export const CSV_HEADING = `${Object.keys(CSV_COLUMNS).join(',')}\n`;

export function csvLine(candidate: Candidate, origin: CandidateOrigin): string {
  const cells = Object.values(CSV_COLUMNS).map((cellOf) => cellOf(candidate, origin));
  return `${cells.join(',')}\n`;
}

/** An apostrophe keeps a spreadsheet from taking the text for a formula. */
export function csvText(text: string): string {
  const inert = /^[=+\-@]./s.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** What turns clusters into candidates and their lines. Plain data, which shards store. */
export interface ObservationInfo
  extends CandidateOrigin,
    Pick<Observation, 'tsampSeconds' | 'startMjd' | 'skippedSpectra'>,
    Pick<Metadata, 'clockJumps'> {}

export function infoOf(observation: Observation): ObservationInfo {
  const { files, fileStarts, metadata, tsampSeconds, startMjd, skippedSpectra } = observation;
  return {
    files: files.map((file, at) => ({
      path: file === '-' || isUdpUrl(file) ? file : resolve(file),
      startSeconds: fileStarts[at] * tsampSeconds,
    })),
    sourceName: metadata.sourceName ?? '',
    tsampSeconds,
    startMjd,
    skippedSpectra,
    clockJumps: metadata.clockJumps,
  };
}

/** A sweep that began in the gap before a jump of the clock belongs to the data after it. */
const JUMP_MARGIN_SECONDS = 1;

const LIST_FORMATS = ['cand', 'csv'] as const;

export function listNames(stem: string, formats: SearchOptions['formats'] = []): string[] {
  return LIST_FORMATS.filter((format) => formats.includes(format)).map((format) => `${stem}.${format}`);
}

/** Writes candidates to `stem`.cand and `stem`.csv, and hands them to `onCandidate`. */
export class CandidateList {
  constructor(
    private readonly info: ObservationInfo,
    private readonly staging: Staging,
    private readonly stem: string,
    private readonly options: SearchOptions,
  ) {
    this.write('cand', () => '');
    this.write('csv', () => CSV_HEADING);
  }

  async add(bursts: readonly Burst[]): Promise<void> {
    const added = bursts.map((burst) => this.candidateOf(burst));
    if (added.length === 0) return;
    this.write('cand', () => added.map(candLine).join(''));
    this.write('csv', () => added.map((candidate) => csvLine(candidate, this.info)).join(''));
    for (const candidate of added) {
      await this.options.onCandidate?.(candidate);
    }
  }

  warnOf({ count, highestSnr, firstSample, endSample }: Dropped, log: Log): void {
    const { tsampSeconds, skippedSpectra } = this.info;
    const [from, to] = [firstSample, endSample].map((at) =>
      ((skippedSpectra + at) * tsampSeconds).toFixed(1),
    );
    log.warn(
      `too many detections to cluster between ${from} and ${to} s: the weakest ${count}, with S/N up to ` +
        `${highestSnr.toFixed(1)}, were dropped; mask the interference or raise --threshold`,
    );
  }

  private write(format: (typeof LIST_FORMATS)[number], text: () => string): void {
    if (this.options.formats?.includes(format)) appendText(this.staging, `${this.stem}.${format}`, text());
  }

  candidateOf(burst: Omit<Burst, 'reason'> & Pick<Candidate, 'reason'>): Candidate {
    const { tsampSeconds, startMjd, skippedSpectra, clockJumps } = this.info;
    const { snr, dm, trial, start, width, members, verdict, lowMhz, highMhz, dmError, reason } = burst;
    const centre = start + (width - 1) / 2;
    const timeSeconds = (skippedSpectra + centre) * tsampSeconds;
    const jump = clockJumps?.findLast(({ seconds }) => seconds - JUMP_MARGIN_SECONDS <= timeSeconds);
    return {
      snr,
      dm,
      trial,
      timeSeconds,
      mjd: jump
        ? jump.mjd + (timeSeconds - jump.seconds) / SECONDS_PER_DAY
        : startMjd + (centre * tsampSeconds) / SECONDS_PER_DAY,
      widthSeconds: width * tsampSeconds,
      sample: skippedSpectra + Math.round(centre),
      widthSamples: width,
      firstSample: skippedSpectra + burst.firstSample,
      lastSample: skippedSpectra + burst.endSample - 1,
      members,
      verdict,
      ...(Number.isFinite(lowMhz) && { lowMhz, highMhz }),
      ...(dmError !== undefined && { dmError }),
      reason,
    };
  }
}

/** Creates the file if need be. None stays open, since there may be one for each of thousands of trials. */
export function appendText(staging: Staging, name: string, text: string): void {
  try {
    appendFileSync(staging.pathOf(name), text);
  } catch (error) {
    throw new DedispError(`${staging.finalPathOf(name)}: cannot write it: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
