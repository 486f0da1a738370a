import type { Flag, SpectrumRange } from '../spectra.js';

/**
 * Why samples were given no weight. Where two flags begin together, the earlier kind counts.
 * `mask`: an rfifind mask, or the file's own weights. `lost`: zeros, constants, gaps. `channel`: lasting RFI.
 * `noise`: a burst of raised variance.
 */
export const FLAG_KINDS = [
  'ignored',
  'mask',
  'clipped',
  'lost',
  'channel',
  'narrowband',
  'broadband',
  'dip',
  'noise',
] as const;
export type FlagKind = (typeof FLAG_KINDS)[number];

/** Spectra count from the first one read, and channels are in file order. Ends are not included. */
export interface FlagRectangle extends SpectrumRange {
  readonly firstChannel: number;
  readonly endChannel: number;
  readonly kind: FlagKind;
}

/** All that cleaning replaced, as far as its spectra have come out. Rectangles may overlap. */
export class FlagLog {
  private rectangles: FlagRectangle[] = [];

  add(rectangles: readonly FlagRectangle[]): void {
    for (const rectangle of rectangles) this.rectangles.push(rectangle);
  }

  /** Those that overlap the spectra from `first` up to `end`. They may reach beyond. */
  within(first: number, end: number): FlagRectangle[] {
    return this.rectangles.filter((rectangle) => rectangle.first < end && rectangle.end > first);
  }

  forgetBefore(spectrum: number): void {
    this.rectangles = this.within(spectrum, Infinity);
  }
}

/** One rectangle for each run of channels at which `flags` is `value`. */
export function channelRuns(
  { first, end }: SpectrumRange,
  flags: Uint8Array,
  kind: FlagKind,
  value = 1,
): FlagRectangle[] {
  const runs: FlagRectangle[] = [];
  for (let endChannel = 0; ; ) {
    const firstChannel = flags.indexOf(value, endChannel);
    if (firstChannel < 0) return runs;
    for (endChannel = firstChannel + 1; flags[endChannel] === value; ) endChannel++;
    runs.push({ first, end, firstChannel, endChannel, kind });
  }
}

/** What a source flagged in a read that began at spectrum `start`. */
export function sourceRectangles(flags: readonly Flag[], start: number, channels: number): FlagRectangle[] {
  return flags.flatMap((flag) => {
    const range = { first: start + flag.first, end: start + flag.end };
    const kind = flag.kind === 'lost' ? 'lost' : 'mask';
    if (flag.channels) return channelRuns(range, flag.channels, kind);
    return [{ ...range, firstChannel: 0, endChannel: channels, kind }];
  });
}

/** The parts of the rectangles that lie within the range. */
export function cutTo(rectangles: readonly FlagRectangle[], { first, end }: SpectrumRange): FlagRectangle[] {
  return rectangles
    .map((flag) => ({ ...flag, first: Math.max(first, flag.first), end: Math.min(end, flag.end) }))
    .filter((flag) => flag.first < flag.end);
}

/**
 * The share of lost samples in `length` spectra of some channels, each from its own `firstOf`. A channel that is lost all
 * through them is left out, since it makes no step in the noise.
 */
export function lostShare(
  flags: readonly FlagRectangle[],
  channels: ArrayLike<number>,
  firstOf: (channel: number) => number,
  length: number,
): number {
  const lostFlags = flags.filter(({ kind }) => kind === 'lost').sort((a, b) => a.first - b.first);
  if (lostFlags.length === 0) return 0;
  let [lost, live] = [0, 0];
  for (const channel of Array.from(channels)) {
    let countedUpTo = firstOf(channel);
    const end = countedUpTo + length;
    let own = 0;
    for (const flag of lostFlags) {
      if (channel < flag.firstChannel || channel >= flag.endChannel) continue;
      const upTo = Math.max(countedUpTo, Math.min(end, flag.end));
      own += Math.max(0, upTo - Math.max(countedUpTo, flag.first));
      countedUpTo = upTo;
    }
    if (own === length) continue;
    lost += own;
    live++;
  }
  return live > 0 ? lost / (live * length) : 1;
}
