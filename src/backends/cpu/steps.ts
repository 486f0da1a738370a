import { LANE_BYTES } from '../../algorithms/lanes.js';
import { largest, smallest } from '../../numbers.js';
import type { Layout } from './layout.js';
import type { Block } from './trial-writer.js';

/** What to do to every row of a bank. Offsets are bytes from the start of a row. */
export interface BankUpdate {
  /** First this stretch moves to the start. */
  readonly keepFrom: number;
  readonly keepBytes: number;
  /** Then samples are added, from the chunk or from `parentOffset` in the parent's row. */
  readonly offset: number;
  readonly parentOffset: number;
  readonly samples: number;
}

export interface UnpackStep {
  readonly kind: 'unpack';
  readonly chunk: number;
  /** [bank] */
  readonly updates: readonly BankUpdate[];
}

export interface BankBlock extends Block {
  /** The address of sample `start` in the bank's first row. */
  readonly input: number;
}

export interface SumStep {
  readonly kind: 'sum';
  /** At most one for each pass, since a trial's blocks are written in order. */
  readonly blocks: readonly BankBlock[];
}

/** Work that the threads share out, and finish before the next step starts. */
export type Step = UnpackStep | SumStep;

/** A bank's rows start over early if that frees this many times what it moves, so that less of it must be cached. */
const CHEAP_SLIDE_RATIO = 3;
/** Blocks start on a page of the output files where they can. */
const PAGE_SAMPLES = 1024;

/** Follows how far each bank and pass has come, and says what to do next. It touches no sample. */
export class Stepper {
  spectra = 0;
  /** [bank] the number of the sample at the start of its rows. */
  private readonly origins: number[];
  /** [pass] samples computed; Infinity after the last block. */
  private readonly done: number[];
  private readonly sweeps: readonly { readonly shortest: number; readonly longest: number }[];

  constructor(private readonly layout: Layout) {
    this.origins = layout.banks.map(() => 0);
    this.done = layout.passes.map(() => 0);
    this.sweeps = layout.passes.map(({ sweeps }) => ({
      shortest: smallest(sweeps),
      longest: largest(sweeps),
    }));
  }

  unpack(chunk: number, spectra: number): UnpackStep {
    const { banks } = this.layout;
    const updates = banks.map(({ downsample, parent = 0, lane, capacitySamples }, bank) => {
      const had = this.available(bank);
      const samples = Math.floor((this.spectra + spectra) / downsample) - had;
      const isFull = had + samples - this.origins[bank] > capacitySamples;
      const spent = this.firstNeeded(bank) - this.origins[bank];
      const isCheap = spent > CHEAP_SLIDE_RATIO * (had - this.origins[bank] - spent);
      const dropped = isFull || isCheap ? spent : 0;
      this.origins[bank] += dropped;
      const offset = (had - this.origins[bank]) * LANE_BYTES[lane];
      const inParent = (had * downsample) / banks[parent].downsample - this.origins[parent];
      return {
        keepFrom: dropped * LANE_BYTES[lane],
        keepBytes: dropped > 0 ? offset : 0,
        offset,
        parentOffset: inParent * LANE_BYTES[banks[parent].lane],
        samples,
      };
    });
    this.spectra += spectra;
    return { kind: 'unpack', chunk, updates };
  }

  /** The blocks that can be computed now: whole ones, and once the input has ended, all that are left. */
  sum(hasEnded: boolean): SumStep | undefined {
    const blocks = this.layout.passes.flatMap(({ bank, blockSamples }, pass): BankBlock[] => {
      const start = this.done[pass];
      const available = this.available(bank);
      const left = available - start - (hasEnded ? this.sweeps[pass].shortest : this.sweeps[pass].longest);
      const wanted = start === 0 ? firstBlockSamples(blockSamples, this.sweeps[pass].longest) : blockSamples;
      if (start === Infinity || (!hasEnded && left < wanted)) return [];
      const samples = Math.max(0, Math.min(left, hasEnded ? blockSamples : wanted));
      const last = hasEnded && left <= blockSamples;
      const { address, lane } = this.layout.banks[bank];
      this.done[pass] = last ? Infinity : start + samples;
      return [
        {
          pass,
          start,
          samples,
          input: address + (start - this.origins[bank]) * LANE_BYTES[lane],
          available,
          last,
        },
      ];
    });
    return blocks.length > 0 ? { kind: 'sum', blocks } : undefined;
  }

  private available(bank: number): number {
    return Math.floor(this.spectra / this.layout.banks[bank].downsample);
  }

  private firstNeeded(bank: number): number {
    const { banks, passes } = this.layout;
    const byPasses = passes.map((pass, index) => (pass.bank === bank ? this.done[index] : Infinity));
    const byChildren = banks.map(({ parent, downsample }, child) =>
      parent === bank ? (this.available(child) * downsample) / banks[bank].downsample : Infinity,
    );
    return Math.min(this.available(bank), ...byPasses, ...byChildren);
  }
}

/** Short by the sweep, so that each block is complete just as a chunk arrives, and only the sweep is left to keep. */
function firstBlockSamples(blockSamples: number, sweepSamples: number): number {
  const rounding = blockSamples % (4 * PAGE_SAMPLES) === 0 ? PAGE_SAMPLES : 1;
  return blockSamples - ((Math.ceil(sweepSamples / rounding) * rounding) % blockSamples);
}
