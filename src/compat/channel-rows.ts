import { type Stage, StageBuilder } from '../algorithms/schedule.js';
import { DedispError } from '../errors.js';
import type { SampleLayout } from '../spectra.js';

/** The channels that a schedule can draw on. */
export interface Channels {
  /** [channel] in file order. */
  readonly frequenciesMhz: Float64Array;
  readonly layout: SampleLayout;
  readonly ignored: ReadonlySet<number>;
}

/** [band][channel] `channels` cut into equal parts. `flag` is the option that asked for them. */
export function splitIntoBands(channels: readonly number[], bands: number, flag: string): number[][] {
  const perBand = channels.length / bands;
  if (!Number.isInteger(perBand)) {
    let divisor = Math.min(bands, channels.length);
    while (channels.length % divisor !== 0) divisor--;
    throw new DedispError(
      `${flag} ${bands} does not divide the ${channels.length} channels; choose a number that does, such as ${divisor}`,
    );
  }
  return Array.from({ length: bands }, (_, band) => channels.slice(band * perBand, (band + 1) * perBand));
}

/** A stage holds 32-bit delays. One that is cut here still outgrows the data or the memory, and is refused for that. */
export function storableDelay(delay: number): number {
  return Math.min(delay, 2 ** 30);
}

/**
 * A first stage that adds up each band's channels in the order given, which decides how float sums round.
 * A band whose channels are all ignored gets no row, so `bandOfRow` tells which band each row is.
 */
export function bandStage(
  { layout, ignored }: Channels,
  bands: readonly (readonly number[])[],
  delayOf: (channel: number, band: number) => number,
): { stage: Stage; bandOfRow: number[] } {
  const builder = new StageBuilder();
  const bandOfRow: number[] = [];
  for (const [band, channels] of bands.entries()) {
    const kept = channels.filter((channel) => !ignored.has(channel));
    if (kept.length === 0) continue;
    for (const channel of kept) {
      for (const product of layout.summedIfs)
        builder.addTerm(product * layout.channels + channel, storableDelay(delayOf(channel, band)));
    }
    builder.endRow();
    bandOfRow.push(band);
  }
  if (bandOfRow.length === 0)
    throw new DedispError('every channel is ignored, so there is nothing to add up');
  return { stage: builder.build(), bandOfRow };
}
