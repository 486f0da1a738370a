// `--rfi auto`: hands blocks to the workers in order, and keeps the little that passes from one block to the next.
// docs/interference.md describes the method.
import { bytesPerSpectrum, noAnnotations, type SpectrumRange, type SpectrumSource } from '../../spectra.js';
import type { TaskRunner } from '../../workers/pool.js';
import { type FlagRectangle, sourceRectangles } from '../flags.js';
import type { Batch, CleaningStep } from '../step.js';
import type { CleaningCounts } from '../summary.js';
import { type BandHabits, type BlockHabits, isSwitched, scatterAt, usualHabits } from './common-mode.js';
import type { Flagging } from './flagger.js';
import type { Geometry } from './geometry.js';
import { withSteps } from './level-steps.js';
import { BLOCKS_AHEAD, blocksNeededFor } from './levels.js';
import { BlockStore, type InputBlock, type Offsets } from './store.js';
import { type AutoConfig, type AutoTask, type LevelResult, scratchBytesFor } from './worker.js';
import type { WriteTask } from './writer.js';

export interface AutoControl {
  readonly isStream: boolean;
  readonly threads: number;
  /** What other options flag in the next spectra. */
  knownFlags(range: SpectrumRange): FlagRectangle[];
  /** Called once every spectrum is counted. */
  onEnd(counts: CleaningCounts): void;
}

/** A block is flagged in view of the next one, which is levelled in view of those after it. */
const WAITING_BLOCKS = 1 + BLOCKS_AHEAD;
/** A file is read in rounds of about this size, or of a block for each thread. */
const ROUND_BYTES = 2 ** 22;
const MOST_ROUND_BYTES = 2 ** 26;
const WRITE_TASK_SAMPLES = 2 ** 19;
/** See `ThreadLimits`. */
const WARM_UP_SECONDS = 0.3;
/**
 * A faint, wide pulse raises all baselines a little. So what they do together is given back, up to this many standard
 * errors of a block's mean, and fades by this factor with each block.
 */
const MOST_RESTORED_ERRORS = 3;
const RESTORED_FADE = 0.97;
const HABIT_BLOCKS = 9;
/** Neither a pulse nor the usual red noise moves the baselines by this many of their errors. */
const MOVING_ERRORS = 8;

export function autoStep(geometry: Geometry, control: AutoControl): CleaningStep {
  const blockBytes = BlockStore.bytesFor(geometry, 1) - BlockStore.bytesFor(geometry, 0);
  const wanted = Math.min(Math.max(control.threads, ROUND_BYTES / blockBytes), MOST_ROUND_BYTES / blockBytes);
  const roundBlocks = control.isStream ? 1 : Math.ceil(wanted);
  // A file's next round is prepared while the last is written.
  const heldBlocks = WAITING_BLOCKS + (control.isStream ? 1 : 2) * roundBlocks;
  const storeBytes = BlockStore.bytesFor(geometry, heldBlocks);
  const scratchBytes = scratchBytesFor(geometry);
  return {
    layout: geometry.output,
    memoryBytes: storeBytes + control.threads * scratchBytes,
    delaySpectra: (WAITING_BLOCKS + roundBlocks) * geometry.blockSpectra,
    async *batches(source, resources, counts) {
      const layout = { address: resources.allocate(Uint8Array, storeBytes).byteOffset, blocks: heldBlocks };
      const runner = resources.open<AutoConfig, AutoTask, unknown>(
        'clean/auto/worker.js',
        { geometry, store: layout },
        scratchBytes,
        WARM_UP_SECONDS,
      );
      const queue = new BlockQueue(
        source,
        geometry,
        control,
        new BlockStore(resources, geometry, layout),
        runner,
        counts,
      );
      const prepare = (): Promise<HeldBlock[]> => resources.holdFor(queue.advance(roundBlocks));
      let next: Promise<HeldBlock[]> | undefined;
      for (let isLast = false; !isLast; ) {
        const blocks = await (next ?? prepare());
        isLast = queue.hasEnded;
        next = isLast || control.isStream ? undefined : prepare();
        for (const block of blocks) counts.add(block.end - block.first, [...block.flags, ...block.masked]);
        if (isLast) control.onEnd(counts);
        if (blocks.length > 0) yield batchOf(blocks, geometry, runner);
      }
    },
  };
}

interface HeldBlock extends InputBlock {
  flags: readonly FlagRectangle[];
  offsets: readonly Offsets[];
  masked: readonly FlagRectangle[];
  restored: readonly [start: number, end: number];
  /** The usual ones, up to this block. */
  habits: BandHabits;
  /** Whether the band's baselines move in this block or the one before. */
  isMoving: boolean;
  trace?: SpectrumRange;
}

/** The blocks that have been read and are not yet flagged. */
class BlockQueue {
  hasEnded = false;
  private readonly waiting: HeldBlock[] = [];
  private measured = 0;
  private levelled = 0;
  private restored = 0;
  private lastMove = 0;
  private habits: BlockHabits[] = [];

  constructor(
    private readonly source: SpectrumSource,
    private readonly geometry: Geometry,
    private readonly control: AutoControl,
    private readonly store: BlockStore,
    private readonly runner: TaskRunner<AutoTask, unknown>,
    private readonly counts: CleaningCounts,
  ) {}

  /** Reads up to `count` more blocks, and returns those that are then ready to be written. */
  async advance(count: number): Promise<HeldBlock[]> {
    await this.measure(await this.read(count));
    await this.level();
    return this.flag();
  }

  private async read(count: number): Promise<HeldBlock[]> {
    const { blockSpectra, input } = this.geometry;
    const blocks: HeldBlock[] = [];
    for (let index = this.measured; index < this.measured + count && !this.hasEnded; index++) {
      const annotations = noAnnotations();
      const spectra = await this.source.read(this.store.samples(index), annotations);
      this.hasEnded = spectra < blockSpectra;
      if (spectra === 0) break;
      const range = { first: index * blockSpectra, end: index * blockSpectra + spectra };
      const flags = [
        ...this.control.knownFlags(range),
        ...sourceRectangles(annotations.flags, range.first, input.channels),
      ];
      blocks.push({
        ...range,
        index,
        flags,
        scalings: annotations.scalings,
        offsets: [],
        masked: [],
        restored: [0, 0],
        habits: { redness: [], spread: 1, couplings: [] },
        isMoving: false,
      });
    }
    return blocks;
  }

  private async measure(blocks: readonly HeldBlock[]): Promise<void> {
    const lost = (await this.runner.runAll(
      blocks.map((block) => ({ kind: 'measure', block })),
    )) as FlagRectangle[][];
    for (const [at, block] of blocks.entries()) {
      block.flags = [...block.flags, ...lost[at]];
      this.counts.addToBandpass(this.store.tables(block.index).means, block.end - block.first);
    }
    this.waiting.push(...blocks);
    this.measured += blocks.length;
  }

  private async level(): Promise<void> {
    const { measured: measuredBlocks, hasEnded, levelled } = this;
    const { blockSpectra, input } = this.geometry;
    const blocks = this.waiting.filter(
      ({ index }) => index >= levelled && (hasEnded || blocksNeededFor(index) <= measuredBlocks),
    );
    const levellings = (await this.runner.runAll(
      blocks.map((block) => ({ kind: 'level', block, measuredBlocks })),
    )) as LevelResult[];
    const error = 1 / Math.sqrt(blockSpectra * input.channels);
    const most = MOST_RESTORED_ERRORS * error;
    for (const [at, { masked, bandMove, habits, steps }] of levellings.entries()) {
      const start = this.restored;
      this.restored = Math.max(-most, Math.min(most, RESTORED_FADE * start + bandMove));
      this.habits = [...this.habits.slice(1 - HABIT_BLOCKS), habits];
      blocks[at].habits = usualHabits(this.habits);
      Object.assign(blocks[at], withSteps(blocks[at], steps), { masked });
      const usualMove = error * scatterAt(blocks[at].habits.redness, habits.redness.length - 1);
      blocks[at].isMoving = Math.max(Math.abs(bandMove), Math.abs(this.lastMove)) > MOVING_ERRORS * usualMove;
      // The last blocks share one window, so their baselines stand still whatever the data do.
      if (blocksNeededFor(blocks[at].index) <= measuredBlocks) this.lastMove = bandMove;
      blocks[at].restored = [start, this.restored];
    }
    this.levelled += blocks.length;
  }

  private async flag(): Promise<HeldBlock[]> {
    const { waiting } = this;
    const blocks = waiting.filter(({ index }) => this.hasEnded || index + 1 < this.levelled);
    const tasks = blocks.map(({ index, first, end, restored }, at): AutoTask => {
      const next = waiting[at + 1] ?? waiting[at];
      return {
        kind: 'flag',
        index,
        first,
        end,
        restored,
        nextSpectra: next.end - end,
        habits: next.habits,
        isMoving: waiting[at].isMoving || next.isMoving || isSwitched(next.habits),
      };
    });
    for (const [at, { flags, offsets, trace }] of (
      (await this.runner.runAll(tasks)) as Flagging[]
    ).entries()) {
      blocks[at].flags = [...blocks[at].flags, ...flags];
      blocks[at].offsets = [...blocks[at].offsets, ...offsets];
      blocks[at].trace = trace;
    }
    return waiting.splice(0, blocks.length);
  }
}

function batchOf(
  blocks: readonly HeldBlock[],
  { output }: Geometry,
  runner: TaskRunner<AutoTask, unknown>,
): Batch {
  const start = blocks[0].first;
  const taskSpectra = Math.ceil(WRITE_TASK_SAMPLES / output.channels);
  return {
    spectra: blocks[blocks.length - 1].end - start,
    write(from, to, address) {
      const tasks: WriteTask[] = [];
      for (const { masked: _, trace, ...block } of blocks) {
        const last = Math.min(block.end, start + to);
        for (let first = Math.max(block.first, start + from); first < last; first += taskSpectra) {
          const target = address + (first - start - from) * bytesPerSpectrum(output);
          tasks.push({
            kind: 'write',
            block,
            trace,
            first,
            end: Math.min(last, first + taskSpectra),
            to: target,
          });
        }
      }
      return runner.runAll(tasks);
    },
  };
}
