import { largest, smallest } from '../../numbers.js';
import type { Block } from '../cpu/trial-writer.js';
import type { Layout } from './layout.js';

/** Follows how far each pass has come. */
export class BlockCutter {
  /** [pass] samples computed. */
  private readonly done: number[];

  constructor(private readonly layout: Layout) {
    this.done = layout.passes.map(() => 0);
  }

  /** The blocks that `spectra` complete, and once the input has ended, all that are left. */
  *blocksUpTo(spectra: number, hasEnded: boolean): Generator<Block> {
    for (const [pass, { bank, sweeps }] of this.layout.passes.entries()) {
      const available = Math.floor(spectra / this.layout.banks[bank].downsample);
      const end = available - (hasEnded ? smallest(sweeps) : largest(sweeps));
      const blockSamples = this.layout.blockSamples[pass];
      for (let last = false; !last && (hasEnded || end - this.done[pass] >= blockSamples); ) {
        const start = this.done[pass];
        const samples = Math.max(0, Math.min(blockSamples, end - start));
        last = hasEnded && end - start <= blockSamples;
        this.done[pass] += samples;
        yield { pass, start, samples, available, last };
      }
    }
  }
}
