/** Why a candidate looks terrestrial, or `astrophysical` if it does not. */
export type Verdict = 'astrophysical' | 'rfi-low-dm' | 'rfi-narrowband';

/** One burst, described by its strongest detection. Times and samples count from the start of the first file. */
export interface Candidate {
  readonly snr: number;
  readonly dm: number;
  /** The trial's number in the plan. */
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
}
