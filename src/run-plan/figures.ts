import { worstError } from '../algorithms/errors.js';
import type { AlgorithmName } from '../algorithms/names.js';
import { termsIn } from '../algorithms/schedule.js';
import { largest, smallest } from '../numbers.js';
import { planSmearing, type Smearing } from '../plan/smearing.js';
import type { Setup } from '../spectra.js';
import type { ScheduledPass } from './schedules.js';

/** What a pass costs and loses. Each figure is that of its worst trial, unless its name says otherwise. */
export interface PassFigures {
  readonly algorithm: AlgorithmName;
  readonly additionsPerSample: number;
  /** In the pass's samples. */
  readonly delayError: number;
  /** The share of S/N that the delay error takes from a pulse one sample wide. */
  readonly snrLoss: number;
  readonly leastSmearingSeconds: number;
  readonly smearingSeconds: number;
  readonly sweepSeconds: number;
}

export function figuresOf(setup: Setup, scheduled: ScheduledPass, dmConstant?: number): PassFigures {
  const { pass, algorithm, schedule, errors, sweeps } = scheduled;
  const [whole] = planSmearing(setup, { passes: [pass] }, { dmConstant, delayErrors: errors.deviations });
  const smearing = whole.slice(0, sweeps.length);
  const totalsSeconds = smearing.map((trial) => trial.totalSeconds);
  return {
    algorithm,
    additionsPerSample: termsIn(schedule) / sweeps.length,
    delayError: worstError(errors),
    snrLoss: largest(smearing.map(snrLossOf)),
    leastSmearingSeconds: smallest(totalsSeconds),
    smearingSeconds: largest(totalsSeconds),
    sweepSeconds: largest(sweeps) * smearing[0].sampleSeconds,
  };
}

/** S/N goes as width^−½. Before the delay error, the pulse has its own width, the sampling and a channel's smearing. */
function snrLossOf({ sampleSeconds, channelSeconds, delaySeconds }: Smearing): number {
  const widthSeconds = Math.hypot(sampleSeconds, sampleSeconds, channelSeconds);
  return 1 - Math.sqrt(widthSeconds / Math.hypot(widthSeconds, delaySeconds));
}
