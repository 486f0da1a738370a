import { MAX_ON_OFF_PAIRS, type OnOffPair } from '../formats/presto-inf.js';
import type { SpectrumRange } from '../input/observation.js';

/** Each gap opens a pair; the start of the data and the end of the padding take one each. */
export const MAX_RECORDED_GAPS = MAX_ON_OFF_PAIRS - 2;

/** As many of the longest gaps as an `.inf` can record, in time order. */
export function recordedGaps(gaps: readonly SpectrumRange[]): SpectrumRange[] {
  return gaps
    .toSorted((a, b) => b.end - b.first - (a.end - a.first))
    .slice(0, MAX_RECORDED_GAPS)
    .sort((a, b) => a.first - b.first);
}

/** The stretches of real data in a series of `length` samples: the first `valid`, less the gaps. */
export function onOffPairs(gaps: readonly SpectrumRange[], valid: number, length: number): OnOffPair[] {
  const dataEnd = Math.min(valid, length);
  const pairs: OnOffPair[] = [];
  let first = 0;
  for (const gap of [...gaps, { first: dataEnd, end: dataEnd }]) {
    const end = Math.min(gap.first, dataEnd);
    if (end > first) pairs.push([first, end - 1]);
    first = Math.max(first, gap.end);
  }
  // PRESTO's readers count on a pair that starts the file, and read on until one ends it.
  if (pairs[0]?.[0] !== 0) pairs.unshift([0, 0]);
  if (pairs.at(-1)?.[1] !== length - 1) pairs.push([length - 1, length - 1]);
  return pairs.length > 1 ? pairs : [];
}

/** Every output sample that holds some of the gap. */
export function scrunchedGap({ first, end }: SpectrumRange, downsample: number): SpectrumRange {
  return { first: Math.floor(first / downsample), end: Math.ceil(end / downsample) };
}
