// The four tasks that each block of `--rfi auto` goes through, on any thread: measure, level, flag and write.
import type { TaskHandler, ThreadContext } from '../../workers/pool.js';
import { type Scratch, threadWorkspace } from '../workspace.js';
import type { BlockHabits } from './common-mode.js';
import { Flagger, type FlagTask } from './flagger.js';
import type { Geometry } from './geometry.js';
import { StepFinder, withSteps } from './level-steps.js';
import { type Levelling, levelBlock, WINDOW_BLOCKS } from './levels.js';
import { LostFinder } from './lost.js';
import { MomentMeter } from './moments.js';
import { PlaneMaker } from './plane.js';
import { BlockStore, type InputBlock, type StoreLayout } from './store.js';
import { TileReader } from './tiles.js';
import { BlockWriter, type WriteTask } from './writer.js';

export interface AutoConfig {
  readonly geometry: Geometry;
  readonly store: StoreLayout;
  readonly scratch: Scratch;
}

/** `measure` gives the lost rectangles, `level` a `LevelResult`, and `flag` a `Flagging`. */
export type AutoTask =
  | { readonly kind: 'measure'; readonly block: InputBlock }
  | { readonly kind: 'level'; readonly block: InputBlock; readonly measuredBlocks: number }
  | FlagTask
  | WriteTask;

export interface LevelResult extends Levelling {
  readonly habits: BlockHabits;
}

export function scratchBytesFor(geometry: Geometry): number {
  const users = [TileReader, LostFinder, MomentMeter, PlaneMaker, Flagger, BlockWriter];
  return users.reduce((bytes, user) => bytes + user.bytesFor(geometry), 0);
}

export function createTaskHandler(
  config: AutoConfig,
  context: ThreadContext,
): TaskHandler<AutoTask, unknown> {
  const { geometry } = config;
  const workspace = threadWorkspace(config.scratch, context);
  const store = new BlockStore(workspace, geometry, config.store);
  const reader = new TileReader(workspace, geometry, store);
  const lostFinder = new LostFinder(workspace, geometry);
  const meter = new MomentMeter(workspace, geometry, reader);
  const stepFinder = new StepFinder(geometry, WINDOW_BLOCKS + 1);
  const planeMaker = new PlaneMaker(workspace, geometry, reader);
  const flagger = new Flagger(workspace, geometry, store);
  const writer = new BlockWriter(workspace, geometry, store, reader);
  return (task) => {
    if (task.kind === 'flag') return flagger.flag(task);
    if (task.kind === 'write') return writer.write(task);
    const { block } = task;
    const tables = store.tables(block.index);
    if (task.kind === 'level') {
      const levelling = levelBlock(block, task.measuredBlocks, store, geometry, stepFinder);
      return { ...levelling, habits: planeMaker.make(withSteps(block, levelling.steps), tables) };
    }
    const lost = lostFinder.find(block, store.samples(block.index).byteOffset);
    meter.measure({ ...block, flags: [...block.flags, ...lost] }, tables);
    return lost;
  };
}
