import { type Schedule, type Stage, StageBuilder } from '../algorithms/schedule.js';
import { ascendingChannels } from '../spectra.js';
import { bandStage, type Channels, splitIntoBands, storableDelay } from './channel-rows.js';

/** One call of `prepsubband`. `prepdata` is the same with one sub-band, formed at its DM. */
export interface SubbandCall {
  readonly tsampSeconds: number;
  readonly subbands: number;
  /** The DM at which the channels of each sub-band are lined up. */
  readonly subbandDm: number;
  readonly downsample: number;
}

/** PRESTO's own expression: another order of operations could round a delay the other way. */
function prestoDelaySeconds(dm: number, mhz: number): number {
  return dm / (0.000241 * mhz * mhz);
}

/** The whole blocks that PRESTO reads at a time: enough to hold the sweep from `lowMhz` to `highMhz`. */
export function prestoReadSpectra(
  dm: number,
  [lowMhz, highMhz]: readonly [number, number],
  tsampSeconds: number,
  blockSpectra: number,
): number {
  const sweep = (prestoDelaySeconds(dm, lowMhz) - prestoDelaySeconds(dm, highMhz)) / tsampSeconds;
  return blockSpectra * (Math.floor(sweep / blockSpectra) + 1);
}

export interface Subbands {
  /**
   * PRESTO scrunches after it has delayed the channels, while a back end scrunches before. So these stages run at
   * the input's sample time and end in a running sum, of which a sink keeps every `downsample`-th value.
   */
  readonly stages: readonly Stage[];
  /** [row] counted from the lowest frequency. */
  readonly bandOfRow: readonly number[];
  /** [sub-band] its highest channel, to which its times refer. */
  readonly topMhz: readonly number[];
}

export function formSubbands(channels: Channels, call: SubbandCall): Subbands {
  const { frequenciesMhz } = channels;
  const bands = splitIntoBands(ascendingChannels(frequenciesMhz), call.subbands, '-nsub');
  const topMhz = bands.map((band) => frequenciesMhz[band[band.length - 1]]);
  const { stage, bandOfRow } = bandStage(channels, bands, (channel, band) =>
    nearestDelay(call.subbandDm, frequenciesMhz[channel], topMhz[band], call.tsampSeconds),
  );
  return { stages: [stage, ...runningSums(bandOfRow.length, call.downsample)], bandOfRow, topMhz };
}

/** Adds the sub-bands up at each DM, in whole output samples. */
export function combineSubbands(subbands: Subbands, call: SubbandCall, dms: readonly number[]): Schedule {
  const { stages, bandOfRow, topMhz } = subbands;
  const sampleSeconds = call.downsample * call.tsampSeconds;
  const builder = new StageBuilder();
  for (const dm of dms) {
    for (const [row, band] of bandOfRow.entries()) {
      const delay = nearestDelay(dm, topMhz[band], topMhz[topMhz.length - 1], sampleSeconds);
      builder.addTerm(row, storableDelay(call.downsample * delay));
    }
    builder.endRow();
  }
  return { stages: [...stages, builder.build()] };
}

function nearestDelay(dm: number, mhz: number, referenceMhz: number, sampleSeconds: number): number {
  return Math.floor(
    (prestoDelaySeconds(dm, mhz) - prestoDelaySeconds(dm, referenceMhz)) / sampleSeconds + 0.5,
  );
}

/** A wide sum is a sum of narrower ones, so it costs the sum of its factors, not their product. */
function runningSums(rows: number, width: number): Stage[] {
  const stages: Stage[] = [];
  for (let stride = 1; stride < width; ) {
    const terms = handyFactor(width / stride);
    const builder = new StageBuilder();
    for (let row = 0; row < rows; row++) {
      for (let term = 0; term < terms; term++) builder.addTerm(row, term * stride);
      builder.endRow();
    }
    stages.push(builder.build());
    stride *= terms;
  }
  return stages;
}

/** The largest factor up to 8, or else the smallest there is. */
function handyFactor(number: number): number {
  for (let factor = 8; factor > 1; factor--) if (number % factor === 0) return factor;
  let factor = 11;
  while (number % factor !== 0) factor++;
  return factor;
}
