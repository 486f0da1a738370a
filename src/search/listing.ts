import { resolve } from 'node:path';
import type { Observation } from '../input/observation.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import type { Log } from '../log.js';
import type { Staging } from '../output/output.js';
import type { Candidate } from './candidate.js';
import type { Burst } from './cluster/bursts.js';
import type { Losses } from './cluster/losses.js';
import { appendText } from './files.js';
import { type CandidateOrigin, CSV_HEADING, candLine, csvLine } from './lines.js';
import type { SearchOptions } from './options.js';
import type { Plane } from './plane.js';

/** What turns bursts into candidates and their lines. Plain data, which shards store. */
export interface Provenance
  extends CandidateOrigin,
    Pick<Observation, 'tsampSeconds' | 'startMjd' | 'skippedSpectra'> {}

export function provenanceOf(observation: Observation): Provenance {
  const { files, fileStarts, header, tsampSeconds, startMjd, skippedSpectra } = observation;
  return {
    files: files.map((file, at) => ({
      path: file === '-' ? file : resolve(file),
      startSeconds: fileStarts[at] * tsampSeconds,
    })),
    sourceName: header.source_name ?? '',
    tsampSeconds,
    startMjd,
    skippedSpectra,
  };
}

const LIST_FORMATS = ['cand', 'csv'] as const;

export function listNames(stem: string, formats: SearchOptions['formats'] = []): string[] {
  return LIST_FORMATS.filter((format) => formats.includes(format)).map((format) => `${stem}.${format}`);
}

/** The list of candidates, in memory and in the files `stem`.cand and `stem`.csv. */
export class Listing {
  readonly candidates: Candidate[] = [];

  constructor(
    private readonly plane: Plane,
    private readonly provenance: Provenance,
    private readonly staging: Staging,
    private readonly stem: string,
    private readonly options: SearchOptions,
  ) {
    this.write('cand', () => '');
    this.write('csv', () => CSV_HEADING);
  }

  async add(bursts: Iterable<Burst>): Promise<void> {
    const added = Array.from(bursts, (burst) => this.candidateOf(burst));
    if (added.length === 0) return;
    this.write('cand', () => added.map(candLine).join(''));
    this.write('csv', () => added.map((candidate) => csvLine(candidate, this.provenance)).join(''));
    for (const candidate of added) {
      this.candidates.push(candidate);
      await this.options.onCandidate?.(candidate);
    }
  }

  warnOf({ count, highestSnr, firstSample, endSample }: Losses, log: Log): void {
    const { tsampSeconds, skippedSpectra } = this.provenance;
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

  private candidateOf({ head, members, verdict }: Burst): Candidate {
    const { tsampSeconds, startMjd, skippedSpectra } = this.provenance;
    const centre = head.start + (head.width - 1) / 2;
    return {
      snr: head.snr,
      dm: this.plane.dms[head.trial],
      trial: head.trial,
      timeSeconds: (skippedSpectra + centre) * tsampSeconds,
      mjd: startMjd + (centre * tsampSeconds) / SECONDS_PER_DAY,
      widthSeconds: head.width * tsampSeconds,
      sample: skippedSpectra + Math.round(centre),
      widthSamples: head.width,
      firstSample: skippedSpectra + members.reduce((first, { start }) => Math.min(first, start), Infinity),
      lastSample:
        skippedSpectra + members.reduce((end, { start, width }) => Math.max(end, start + width), 0) - 1,
      members: members.length,
      verdict,
    };
  }
}
