export const VERDICTS = ['astrophysical', 'rfi-low-dm', 'rfi-narrowband'] as const;
/** Why a candidate looks terrestrial, or `astrophysical` if it does not. */
export type Verdict = (typeof VERDICTS)[number];

export const REASONS = [
  'dispersed',
  'undispersed',
  'few-channels',
  'beside-flags',
  'beyond-range',
  'linear-sweep',
  'unconfirmed',
  'unmeasured',
] as const;
/** The evidence for a verdict, which docs/search.md explains. */
export type Reason = (typeof REASONS)[number];

/** One burst, as measured in its own data. Times and samples count from the start of the first file. */
export interface Candidate {
  readonly snr: number;
  readonly dm: number;
  /** The number in the plan of the trial that detected it. */
  readonly trial: number;
  /** The pulse's centre, as it arrives in the highest channel. */
  readonly timeSeconds: number;
  readonly mjd: number;
  readonly widthSeconds: number;
  /** This and the next three are in input samples. */
  readonly sample: number;
  readonly widthSamples: number;
  readonly firstSample: number;
  readonly lastSample: number;
  /** Detections that were merged into it. */
  readonly members: number;
  readonly verdict: Verdict;
  /** This and the next are the centres of its outermost channels. Shards of format 1 do not store them. */
  readonly lowMhz?: number;
  readonly highMhz?: number;
  /** One standard deviation. Absent where the DM could not be measured. */
  readonly dmError?: number;
  readonly reason?: Reason;
}
