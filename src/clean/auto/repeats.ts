import type { Workspace } from '../workspace.js';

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
