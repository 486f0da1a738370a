// Steps in the level of some or all channels, as when a transmitter is switched: change points, found by binary
// segmentation in time and frequency. A smooth baseline would be wrong for a block on each side of one. So each
// channel's rise is measured and taken off, and only the segment that holds the edge is flagged.
import { finiteMedian, MEDIAN_ERROR } from '../../numbers.js';
import type { SpectrumRange } from '../../spectra.js';
import type { FlagRectangle } from '../flags.js';
import { type Edge, EdgeFinder } from './edges.js';
import { type Geometry, segmentStart } from './geometry.js';
import type { BlockTables, InputBlock } from './store.js';

/** The spectra of its edge, and the channels that it is in. */
export interface LevelStep extends SpectrumRange {
  readonly firstChannel: number;
  /** [channel − firstChannel] in the input's units. */
  readonly rises: Float32Array;
}

/** See `EdgeFinder.strongest`: with the drift that all channels share (6σ of a random walk), and without it (8σ). */
const RISE_OVER_DRIFT = 12;
const RISE_OVER_SCATTER = 4;
const MOST_TRIES = 12;
/** A slow sweep raises the sum of a band for long, but no channel. So their own medians must show this share of a rise. */
const LASTING_SHARE = 0.6;
/** Channels at the ends of a step's band belong to it if they rise by this many errors, or half as much as the others. */
const MEMBER_ERRORS = 2;

/** The block with its steps taken off, and their edges flagged. */
export function withSteps(block: InputBlock, steps: readonly LevelStep[]): InputBlock {
  const edges = steps.map(
    ({ first, end, firstChannel, rises }): FlagRectangle => ({
      first: block.first + first,
      end: block.first + end,
      firstChannel,
      endChannel: firstChannel + rises.length,
      kind: 'step',
    }),
  );
  const offsets = steps.map(({ end, firstChannel, rises }) => ({
    first: end,
    end: block.end - block.first,
    firstChannel,
    amounts: rises,
  }));
  return { ...block, offsets, flags: [...block.flags, ...edges] };
}

export class StepFinder {
  private readonly finder: EdgeFinder;
  /** [segment][channel] */
  private rows: Float32Array[] = [];
  private sigmas: Float64Array = new Float64Array(0);

  constructor(
    private readonly geometry: Geometry,
    mostBlocks: number,
  ) {
    this.finder = new EdgeFinder(geometry, mostBlocks);
  }

  /** Spectra count from the first block. `baselines` and `sigmas` are [channel] rough ones, or NaN to leave it out. */
  find(blocks: readonly BlockTables[], baselines: Float64Array, sigmas: Float64Array): LevelStep[] {
    const { blockSegments, paddedChannels } = this.geometry;
    this.rows = blocks.flatMap(({ segmentMeans }) =>
      Array.from({ length: blockSegments }, (_, at) => segmentMeans.subarray(at * paddedChannels)),
    );
    this.sigmas = sigmas;
    this.finder.load(this.rows, baselines, sigmas);
    const edges: Edge[] = [];
    this.addEdges(edges, RISE_OVER_DRIFT);
    this.finder.takeOffCommon();
    this.addEdges(edges, RISE_OVER_SCATTER);
    return edges
      .map((edge) => this.trimmed(this.stepAt(edge, edges)))
      .filter(({ rises }) => rises.length > 0);
  }

  private addEdges(edges: Edge[], leastRatio: number): void {
    const { finder } = this;
    const rejected: Edge[] = [];
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const core = finder.strongest(leastRatio, rejected);
      if (!core) return;
      const edge = finder.widened(core);
      const isStep = finder.isConfirmed(core, leastRatio) && this.isLasting(edge, edges);
      if (isStep) finder.takeOff(edge);
      (isStep ? edges : rejected).push(edge);
    }
  }

  private isLasting(edge: Edge, others: readonly Edge[]): boolean {
    const shown = this.heightsOf(this.stepAt(edge, [...others, edge])).reduce((sum, height) => sum + height);
    return shown / this.finder.summedRiseOf(edge) > LASTING_SHARE;
  }

  /** The rises in standard deviations. */
  private heightsOf({ firstChannel, rises }: LevelStep): Float32Array {
    return rises.map((rise, at) => rise / this.sigmas[firstChannel + at] || 0);
  }

  /** Each channel's rise is between the medians of the two sides, which end at its other edges. */
  private stepAt(edge: Edge, edges: readonly Edge[]): LevelStep {
    const { rows, sigmas, geometry } = this;
    const { side, common, firstChannels } = this.finder;
    const { at, low, high } = edge;
    const firstChannel = firstChannels[low];
    const rises = new Float32Array(firstChannels[high] - firstChannel);
    const values = new Float64Array(side);
    const medianOf = (channel: number, first: number, end: number): number => {
      for (let segment = first; segment < end; segment++)
        values[segment - first] = rows[segment][channel] - sigmas[channel] * common[segment];
      return finiteMedian(values.fill(Number.NaN, Math.max(0, end - first)));
    };
    for (let part = low; part < high; part++) {
      const others = edges.filter((other) => other.low <= part && part < other.high);
      const times = others.map((other) => other.at);
      // Of edges that coincide or touch, the first takes the whole rise.
      if (others[times.indexOf(at)] !== edge || times.includes(at - 1)) continue;
      let after = at + 1;
      while (times.includes(after)) after++;
      const first = Math.max(at - side, ...times.filter((time) => time < at).map((time) => time + 1));
      const end = Math.min(at + 1 + side, ...times.filter((time) => time > after));
      for (let channel = firstChannels[part]; channel < firstChannels[part + 1]; channel++)
        rises[channel - firstChannel] = medianOf(channel, after, end) - medianOf(channel, first, at) || 0;
    }
    return { first: segmentStart(geometry, at), end: segmentStart(geometry, at + 1), firstChannel, rises };
  }

  /** To the run of channels whose rises, each less the least of a member, have the largest sum. */
  private trimmed(step: LevelStep): LevelStep {
    const heights = this.heightsOf(step);
    const mean = heights.reduce((sum, height) => sum + height) / heights.length;
    const error = MEDIAN_ERROR * Math.sqrt(2 / segmentStart(this.geometry, this.finder.side));
    const least = Math.min(MEMBER_ERRORS * error, Math.abs(mean) / 2);
    let [first, end, best] = [0, 0, 0];
    for (let at = 0, start = 0, sum = 0; at < heights.length; at++) {
      sum += Math.sign(mean) * heights[at] - least;
      if (sum > best) [first, end, best] = [start, at + 1, sum];
      if (sum < 0) [start, sum] = [at + 1, 0];
    }
    return { ...step, firstChannel: step.firstChannel + first, rises: step.rises.slice(first, end) };
  }
}
