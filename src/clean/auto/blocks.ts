import { bytesPerSpectrum, type SpectrumSource } from '../../spectra.js';
import { offsetOf } from '../meter.js';
import type { CleaningCounts } from '../summary.js';
import type { Workspace } from '../workspace.js';
import { type AutoRunner, type MeasuredBlock, WINDOW_BLOCKS } from './levels.js';

const BLOCKS_AHEAD = WINDOW_BLOCKS / 2;

export interface AutoSettings {
  /** The least length of a block. A pulse that is no longer is never masked. */
  readonly blockSpectra: number;
  readonly ignoredChannels: readonly number[];
}

export interface HeldBlock {
  /** In the workspace. */
  readonly bytes: Uint8Array;
  /** [spectrum] see `Repeats.mark`. */
  readonly flags: Uint8Array;
  /** Its spectra but for the ends of constant stretches that fill the block before or after. */
  readonly varying: readonly [first: number, end: number];
  readonly window: readonly MeasuredBlock[];
  /** Its place in the window. A last block that is too short to measure lies past the end. */
  readonly own: number;
}

/** Reads and measures ahead, and yields each block once its window is complete. */
export async function* blocksOf(
  source: SpectrumSource,
  workspace: Workspace,
  runner: AutoRunner,
  repeats: Repeats,
  counts: CleaningCounts,
  { blockSpectra }: AutoSettings,
): AsyncGenerator<HeldBlock, void> {
  const spectrumBytes = bytesPerSpectrum(source.layout);
  const unused: Uint8Array[] = [];
  const waiting: Pick<HeldBlock, 'bytes' | 'flags'>[] = [];
  const window: MeasuredBlock[] = [];
  for (let own = 0, hasEnded = false; ; own++) {
    while (!hasEnded && (window.length < WINDOW_BLOCKS || window.length <= own + BLOCKS_AHEAD)) {
      const room = unused.pop() ?? workspace.allocate(Uint8Array, blockSpectra * spectrumBytes);
      const spectra = await source.read(room);
      hasEnded = spectra < blockSpectra;
      if (spectra === 0) break;
      const bytes = room.subarray(0, spectra * spectrumBytes);
      const flags = repeats.mark(bytes);
      waiting.push({ bytes, flags });
      if (2 * spectra < blockSpectra) break;
      const moments = await runner.run({ from: bytes.byteOffset, bytes: bytes.length });
      counts.addToBandpass(moments.means, -offsetOf(source.layout), moments.spectra);
      window.push({ ...moments, isConstant: isConstant(flags) });
      if (window.length > WINDOW_BLOCKS) {
        window.shift();
        own--;
      }
    }
    const block = waiting.shift();
    if (!block) return;
    const { bytes, flags } = block;
    const changeAt = flags.includes(0) ? flags.indexOf(0) : flags.length;
    const first = window[own - 1]?.isConstant ? changeAt : 0;
    const runsOn = window[own + 1]?.isConstant && waiting[0].flags[0] === 1;
    const end = runsOn ? Math.max(first, flags.lastIndexOf(0)) : flags.length;
    yield { bytes, flags, varying: [first, end], window, own };
    unused.push(bytes);
  }
}

/**
 * Keeps a constant stretch, as lost packets leave, exactly constant. Baselines and rounding would otherwise put a
 * faint pattern on it, and a search would take that for the noise.
 */
export class Repeats {
  private readonly lastInput: Uint8Array;
  private readonly lastOutput: Uint8Array;
  private readonly flags: Uint8Array;
  private isFirst = true;

  constructor(
    private readonly workspace: Workspace,
    inputBytes: number,
    outputBytes: number,
    blockSpectra: number,
  ) {
    this.lastInput = workspace.allocate(Uint8Array, inputBytes);
    this.lastOutput = new Uint8Array(outputBytes);
    this.flags = workspace.allocate(Uint8Array, blockSpectra);
  }

  /** [spectrum] 1 where it equals the one before. Takes each block of the input in turn; none may be empty. */
  mark(block: Uint8Array): Uint8Array {
    const { lastInput, flags } = this;
    const spectra = block.length / lastInput.length;
    const { markRepeats } = this.workspace.kernels;
    markRepeats(lastInput.byteOffset, block.byteOffset, lastInput.length, spectra, flags.byteOffset);
    lastInput.set(block.subarray(-lastInput.length));
    if (this.isFirst) flags[0] = 0;
    this.isFirst = false;
    return flags.slice(0, spectra);
  }

  /** Takes each piece of the output in turn, with its spectra's flags, and repeats what the input repeated. */
  hold(piece: Uint8Array, flags: Uint8Array): void {
    const bytes = this.lastOutput.length;
    for (let at = flags.indexOf(1); at >= 0; at = flags.indexOf(1, at + 1)) {
      if (at === 0) piece.set(this.lastOutput);
      else piece.copyWithin(at * bytes, (at - 1) * bytes, at * bytes);
    }
    this.lastOutput.set(piece.subarray(-bytes));
  }
}

/** Whether all spectra of a block, given its flags, are the same. */
export function isConstant(flags: Uint8Array): boolean {
  return !flags.includes(0, 1);
}
