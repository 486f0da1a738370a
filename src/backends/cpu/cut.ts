// How a job is cut into tasks. A task is one block of time of a group of neighbouring trials, computed tile by tile.
import { LANE_BYTES, laneForSum, stageLanes } from '../../algorithms/lanes.js';
import { smallest } from '../../numbers.js';
import type { Job, JobPass } from '../backend.js';
import { programCompiler } from './program.js';
import type { TimeSplit } from './sizing.js';

/** Longer blocks make fewer and larger writes. */
const LONGEST_BLOCK_SAMPLES = 16384;
/** Blocks are halved down to this to give more tasks, which then still share all their partial sums. */
const SHORTEST_SPLIT_SAMPLES = 4096;
const TASKS_PER_THREAD = 2;
/** A group's finished samples of one time. Larger groups share their partial sums better. */
const MOST_GROUP_BYTES = 1024;
const FEWEST_CACHED_TRIALS = 64;
const FEWEST_TASK_TRIALS = 8;
/**
 * A tile's partial sums should about fit a core's share of the last cache, since the order of a program keeps those in
 * use nearer. In a shorter tile, starting each row and the samples beyond the tile cost too much.
 */
const SCRATCH_BYTES = 4.5 * 2 ** 20;
const SHORTEST_TILE_SAMPLES = 2048;
const LONGEST_TILE_SAMPLES = 4096;

export interface PassCut {
  readonly groupTrials: number;
  readonly tileSamples: number;
}

export interface JobCut extends TimeSplit {
  readonly passes: readonly PassCut[];
}

export function cutJob(job: Job, threads: number): JobCut {
  const passes = job.passes.map((pass) => cutPass(job, pass));
  const tasksPerBlock = countTasks(job, passes);
  // Where blocks are bounded, each goes to the sinks before the next is begun.
  const depth =
    threads === 1 || job.blockSpectra ? 1 : Math.ceil((TASKS_PER_THREAD * threads) / tasksPerBlock);
  const blockSamples = Math.max(
    SHORTEST_SPLIT_SAMPLES,
    LONGEST_BLOCK_SAMPLES >> Math.floor(Math.log2(depth)),
  );
  return { passes, blockSamples, depth };
}

/** The tasks in the time of one block of the finest pass. */
function countTasks({ passes }: Job, cuts: readonly PassCut[]): number {
  const finest = smallest(passes.map((pass) => pass.downsample));
  return passes.reduce(
    (total, { trials, downsample }, pass) =>
      total + (Math.ceil(trials.length / cuts[pass].groupTrials) * finest) / downsample,
    0,
  );
}

/** The largest group, and then the longest tile, whose partial sums stay in the cache. */
function cutPass({ layout: { sampleType } }: Job, { schedule, downsample, trials }: JobPass): PassCut {
  const lanes = stageLanes(schedule, sampleType, downsample);
  const compile = programCompiler(schedule, {
    inputLane: laneForSum(sampleType, downsample),
    lanes,
    inputStride: 0,
    outputStride: 0,
    tileSamples: SHORTEST_TILE_SAMPLES,
  });
  let groupTrials = MOST_GROUP_BYTES / Math.max(2, LANE_BYTES[lanes[lanes.length - 1]]);
  for (; ; groupTrials /= 2) {
    const first = Math.max(0, (trials.length - groupTrials) >> 1);
    const room = SCRATCH_BYTES / compile(first, Math.min(trials.length, first + groupTrials)).scratchBytes;
    if (room < 1 && groupTrials > FEWEST_CACHED_TRIALS) continue;
    const longer = 2 ** Math.floor(Math.log2(Math.max(1, room)));
    return { groupTrials, tileSamples: Math.min(LONGEST_TILE_SAMPLES, SHORTEST_TILE_SAMPLES * longer) };
  }
}

/**
 * [pass] equal groups of its trials. They are smaller than `cut` has them only where memory or the data's length allows
 * too few blocks at once, `depth`, to give every thread a task.
 */
export function trialRanges(job: Job, cut: JobCut, threads: number, depth: number): [number, number][][] {
  const splits = Math.ceil(threads / (depth * countTasks(job, cut.passes)));
  return job.passes.map(({ trials: { length: trials } }, pass) => {
    const wanted = splits * Math.ceil(trials / cut.passes[pass].groupTrials);
    // With one block at a time, the threads should finish it together.
    const even = depth === 1 ? threads * Math.ceil(wanted / threads) : wanted;
    const count = Math.min(even, Math.ceil(trials / FEWEST_TASK_TRIALS));
    const bound = (task: number): number => Math.round((task * trials) / count);
    return Array.from({ length: count }, (_, task) => [bound(task), bound(task + 1)]);
  });
}
