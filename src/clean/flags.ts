import type { Flag, SpectrumRange } from '../spectra.js';

/**
 * Why samples were given no weight. Where two flags begin together, the earlier kind counts.
 * `mask`: an rfifind mask, or the file's own weights. `lost`: zeros, constants, gaps. `channel`: lasting RFI.
 * `noise`: a burst of raised variance. `step`: the edge at which the level of some channels changes, and stays changed.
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
  'step',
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
 * The flags, with each step's reaching on away from a pulse that arrives at spectrum `arrivalOf(channel)`. The raw
 * samples beyond a step have another baseline than the pulse's. Steps within `leastSpectra` of another stay as
 * they are, since too little baseline would be left.
 */
export function withFarSidesOfSteps(
  flags: readonly FlagRectangle[],
  arrivalOf: (channel: number) => number,
  leastSpectra: number,
): FlagRectangle[] {
  const steps = flags.filter(({ kind }) => kind === 'step');
  const isCrowded = (flag: FlagRectangle): boolean =>
    steps.some((other) => {
      const gap = Math.max(other.first - flag.end, flag.first - other.end);
      const overlaps = other.firstChannel < flag.endChannel && other.endChannel > flag.firstChannel;
      return overlaps && gap > 0 && gap < leastSpectra;
    });
  return flags.flatMap((flag) => {
    if (flag.kind !== 'step' || isCrowded(flag)) return [flag];
    const isEarlier = new Uint8Array(flag.endChannel).fill(2, 0, flag.firstChannel);
    for (let channel = flag.firstChannel; channel < flag.endChannel; channel++)
      isEarlier[channel] = Number(2 * arrivalOf(channel) < flag.first + flag.end);
    return [
      ...channelRuns({ first: flag.first, end: Number.MAX_SAFE_INTEGER }, isEarlier, 'step', 1),
      ...channelRuns({ first: 0, end: flag.end }, isEarlier, 'step', 0),
    ];
  });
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
  const channelCount = lostFlags.reduce((most, flag) => Math.max(most, flag.endChannel), 0);
  /** [channel] all stay 0 for one that is not asked for. */
  const [countedUpTo, ends, counts] = [0, 1, 2].map(() => new Float64Array(channelCount));
  const asked = Array.from(channels);
  for (const channel of asked.filter((each) => each < channelCount)) {
    countedUpTo[channel] = firstOf(channel);
    ends[channel] = countedUpTo[channel] + length;
  }
  for (const { first, end, firstChannel, endChannel } of lostFlags) {
    for (let channel = firstChannel; channel < endChannel; channel++) {
      const from = Math.max(first, countedUpTo[channel]);
      const upTo = Math.min(end, ends[channel]);
      if (upTo <= from) continue;
      counts[channel] += upTo - from;
      countedUpTo[channel] = upTo;
    }
  }
  const live = asked.map((channel) => counts[channel] ?? 0).filter((count) => count < length);
  return live.length > 0 ? live.reduce((sum, count) => sum + count) / (live.length * length) : 1;
}
