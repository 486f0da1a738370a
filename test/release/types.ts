// Compiles only if the current types fit wherever the released ones did.
// The released package goes by its path, since the compiler takes two packages of one name and version for the same.
import type * as Now from 'dedisp';
import type * as Before from './released/dist/index.js';

type Fits<_From extends To, To> = true;
/** The second is for optional fields, whose removal leaves a type assignable. */
type Takes<Old extends New, New, _Fields extends keyof New> = Fits<Old, New>;

/** What a program builds is still accepted. */
export type Built = [
  Fits<Before.Input, Now.Input>,
  Takes<Before.InputOptions, Now.InputOptions, keyof Before.InputOptions>,
  Takes<Before.CandidateOptions, Now.CandidateOptions, keyof Before.CandidateOptions>,
  Takes<Before.DedisperseOptions, Now.DedisperseOptions, keyof Before.DedisperseOptions>,
  Takes<Before.RunOptions, Now.RunOptions, keyof Before.RunOptions>,
  Takes<Before.PlanOptions, Now.PlanOptions, keyof Before.PlanOptions>,
  Takes<Before.Spectra, Now.Spectra, keyof Before.Spectra>,
  Takes<Before.Log, Now.Log, keyof Before.Log>,
  Takes<Before.Setup, Now.Setup, keyof Before.Setup>,
  Takes<Before.Plan, Now.Plan, keyof Before.Plan>,
  Takes<Before.Pass, Now.Pass, keyof Before.Pass>,
  Takes<Before.Observation, Now.Observation, keyof Before.Observation>,
  Takes<Before.Candidate, Now.Candidate, keyof Before.Candidate>,
  Takes<Before.Block, Now.Block, keyof Before.Block>,
  Takes<Before.TimeSeries, Now.TimeSeries, keyof Before.TimeSeries>,
  Takes<Before.Progress, Now.Progress, keyof Before.Progress>,
  Takes<Before.RunResult, Now.RunResult, keyof Before.RunResult>,
];

/** What it reads is still there, and takes no new values. */
export type Read = [
  Fits<Now.Observation, Before.Observation>,
  Fits<Now.Candidate, Before.Candidate>,
  Fits<Now.Block, Before.Block>,
  Fits<Now.TimeSeries, Before.TimeSeries>,
  Fits<Now.Progress, Before.Progress>,
  Fits<Now.RunResult, Before.RunResult>,
  Fits<Now.Plan, Before.Plan>,
  Fits<Now.Pass, Before.Pass>,
  Fits<Now.Setup, Before.Setup>,
];

export type Functions = [
  Fits<typeof Now.open, typeof Before.open>,
  Fits<typeof Now.plan, typeof Before.plan>,
  Fits<typeof Now.blocks, typeof Before.blocks>,
  Fits<typeof Now.candidates, typeof Before.candidates>,
  Fits<typeof Now.dedisperse, typeof Before.dedisperse>,
  Fits<typeof Now.run, typeof Before.run>,
  Fits<typeof Now.DedispError, typeof Before.DedispError>,
  Fits<typeof Now.UsageError, typeof Before.UsageError>,
];

// @ts-expect-error A type that does not fit is noticed.
export type Wrong = Fits<Before.Progress, Now.Candidate>;
