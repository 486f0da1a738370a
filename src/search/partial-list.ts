import { closeSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { codeOf } from '../errors.js';
import type { Staging } from '../output/output.js';
import { writeFailure } from '../output/series-file.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import type { Candidate } from './candidate.js';
import { CSV_HEADING, csvLine, infoOf, type ObservationInfo } from './candidate-list.js';

/**
 * `BASE.partial.csv`: the candidates of a stream so far. A stream cannot be searched again, so this list lies in the
 * output folder itself, where it outlasts a failure, SIGKILL and the clean-up of later runs.
 */
export class PartialList {
  private readonly info: ObservationInfo;
  private file?: { readonly path: string; readonly descriptor: number };
  private count = 0;

  constructor(
    private readonly plan: RunPlan,
    private readonly stem: string,
  ) {
    this.info = infoOf(plan.observation);
  }

  /** A list that an earlier run left is never replaced: this one then has a number. */
  open(staging: Staging): void {
    for (let number = 1; !this.file; number++) {
      const path = staging.finalPathOf(`${this.stem}.partial${number > 1 ? `-${number}` : ''}.csv`);
      try {
        this.file = { path, descriptor: openSync(path, 'wx') };
      } catch (error) {
        if (codeOf(error) !== 'EEXIST') throw writeFailure(path, error);
        this.plan.log.warn(`${path} is left from a search that did not finish, and is kept`);
      }
    }
    this.write(CSV_HEADING);
    this.plan.log.info(`until the search ends, its candidates are listed in ${this.file.path}`);
  }

  add(candidate: Candidate): void {
    this.write(csvLine(candidate, this.info));
    this.count++;
  }

  /** An empty list is of no use, even after a failure. */
  close(): void {
    if (this.file) closeSync(this.file.descriptor);
    if (this.count === 0) this.remove();
  }

  /** For when the run's outputs have their names. */
  remove(): void {
    if (this.file) rmSync(this.file.path, { force: true });
    this.file = undefined;
  }

  /** For when the run has failed. */
  keep(): void {
    if (this.file) this.plan.log.warn(`the ${this.count} candidate(s) found so far are in ${this.file.path}`);
  }

  private write(text: string): void {
    if (!this.file) return;
    try {
      writeFileSync(this.file.descriptor, text);
    } catch (error) {
      throw writeFailure(this.file.path, error);
    }
  }
}
