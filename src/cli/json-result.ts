import { closeSync, createReadStream, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { writeFailure } from '../output/series-file.js';
import type { Candidate } from '../search/candidate.js';
import { openNameless } from '../system/scratch.js';

const HELD_CHARACTERS = 2 ** 20;

/** The line that `--json` prints. It lists every candidate, so beyond a megabyte they wait in a temporary file. */
export class JsonResult {
  private held = '';
  private separator = '';
  private descriptor?: number;

  readonly add = (candidate: Candidate): void => {
    this.held += this.separator + JSON.stringify(candidate);
    this.separator = ',';
    if (this.held.length > HELD_CHARACTERS) this.spill();
  };

  async print(fields: object, hasCandidates: boolean, print: (text: string) => void): Promise<void> {
    const json = JSON.stringify(fields);
    if (!hasCandidates) return print(`${json}\n`);
    print(`${json.slice(0, -1)},"candidates":[`);
    if (this.descriptor !== undefined) {
      for await (const piece of createReadStream('', { fd: this.descriptor, start: 0, autoClose: false })) {
        // A failure is reported by the listener on standard output.
        if (await new Promise((resolve) => process.stdout.write(piece, resolve))) break;
      }
      closeSync(this.descriptor);
    }
    print(`${this.held}]}\n`);
  }

  private spill(): void {
    try {
      this.descriptor ??= openNameless();
      writeFileSync(this.descriptor, this.held);
      this.held = '';
    } catch (error) {
      throw writeFailure(`${tmpdir()} (TMPDIR, which holds the candidates for --json)`, error);
    }
  }
}
