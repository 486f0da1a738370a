/** DMs that are valid as typed, but are probably not what was meant. Each function returns a warning, or nothing. */

/** A search of exactly such a DM is more likely meant as the end of a range than as a known source's. */
const isRound = (dm: number): boolean => dm > 0 && dm % 50 === 0;

export function slipInDmOption(text: string, isSearch: boolean): string | undefined {
  const range = text.split(':').map(Number);
  if (range.length === 3) {
    const [low, high, step] = range;
    if (!(step > high && high > low)) return undefined;
    return `--dm ${text} is read as LO:HI:STEP, which gives the one trial DM ${low}; did you mean --dm ${low}:${step}:${high}?`;
  }
  const dms = text.split(',').map(Number);
  const [first, second] = dms;
  const isEnds = dms.length === 2 && isRound(second) && second - first >= 50;
  const meant = rangeMeantBy(dms) ?? (isSearch && isEnds ? `${first}:${second}` : undefined);
  if (meant)
    return `--dm ${text} is read as only these ${dms.length} DMs; did you mean the range --dm ${meant}?`;
  if (!isSearch || dms.length > 1 || !isRound(first)) return undefined;
  return `--dm ${text} searches the one DM ${first}; did you mean the range --dm 0:${first}?`;
}

export function slipInDmFile(path: string, dms: readonly number[]): string | undefined {
  const meant = rangeMeantBy(dms);
  return meant && `${path} is read as only the 3 DMs ${dms.join(', ')}; for a range, write ${meant}`;
}

/** LO:HI:STEP, if the numbers look like its three parts, with the step last or in the middle. */
function rangeMeantBy(dms: readonly number[]): string | undefined {
  if (dms.length !== 3) return undefined;
  const [low, second, third] = dms;
  if (third > 0 && 2 * third <= second - low) return `${low}:${second}:${third}`;
  return second > 0 && isRound(third) && 50 * second <= third - low ? `${low}:${third}:${second}` : undefined;
}
