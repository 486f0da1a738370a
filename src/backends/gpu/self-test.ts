import { selectTrials } from '../../algorithms/transform.js';
import { bytesPerSpectrum, memorySource, type SampleLayout } from '../../spectra.js';
import type { Backend, Job, JobPass } from '../backend.js';
import { collector } from '../collect-sink.js';
import type { TrialBlock } from '../sink.js';

const MOST_INPUT_SAMPLES = 2 ** 21;
const FEWEST_SAMPLES = 64;
const MOST_SPECTRA = 4096;
/** Enough neighbours to fill a tile. */
const MOST_TRIALS = 32;
const MOST_TERMS = 2 ** 17;
/** Delays are taken modulo this, so that a short input covers the sweep and every alignment still occurs. */
const DELAY_MODULUS = 7;
const FLOAT_TOLERANCE = 1e-5;

export type TestJob = Job & { readonly spectra: number };

/** A small job of several blocks with the same sample type, channels and stages, and so the same kernels. */
export function testJobOf(job: Job): TestJob {
  const columns = job.layout.channels * job.layout.ifs;
  const spectra = Math.min(MOST_SPECTRA, Math.max(FEWEST_SAMPLES, Math.floor(MOST_INPUT_SAMPLES / columns)));
  const trialsPerPass = Math.min(MOST_TRIALS, Math.ceil(MOST_TERMS / columns));
  let nextTrial = 0;
  const passes = job.passes.map(({ schedule, downsample, trials }): JobPass => {
    const count = Math.min(trials.length, trialsPerPass);
    const rows = Array.from({ length: count }, (_, row) => trials.length - count + row);
    const modulus = Math.min(DELAY_MODULUS, Math.ceil(FEWEST_SAMPLES / 2 / schedule.stages.length));
    const stages = selectTrials(schedule, rows).stages.map((stage) => ({
      ...stage,
      delays: stage.delays.map((delay) => delay % modulus),
    }));
    return {
      schedule: { stages },
      downsample: Math.min(downsample, Math.floor(spectra / FEWEST_SAMPLES)),
      trials: Int32Array.from(rows, () => nextTrial++),
    };
  });
  return {
    layout: job.layout,
    passes,
    spectra,
    memoryBytes: job.memoryBytes,
    blockSpectra: Math.ceil(spectra / 3),
  };
}

/** The same at every call, and positive if they are floats. */
export function randomSpectra(layout: SampleLayout, spectra: number): Uint8Array {
  const bytes = spectra * bytesPerSpectrum(layout);
  const words = new Uint32Array(Math.ceil(bytes / 4));
  const floats = new Float32Array(words.buffer);
  for (let at = 0, state = 1; at < words.length; at++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    if (layout.sampleType === 'f32') floats[at] = (state >>> 8) / 2 ** 20;
    else words[at] = state;
  }
  return new Uint8Array(words.buffer, 0, bytes);
}

/** [trial] the whole series that a back end makes of `randomSpectra`. */
export async function seriesOfRandom(backend: Backend, job: TestJob): Promise<number[][]> {
  const series: number[][] = [];
  const gather = (blocks: TrialBlock[]): void => {
    for (const { trial, samples } of blocks) series[trial] = [...(series[trial] ?? []), ...samples];
  };
  await backend.run(job, memorySource(job.layout, randomSpectra(job.layout, job.spectra)), [
    collector(gather),
  ]);
  return series;
}

/** What the first of the back ends to get the test job wrong made of it. */
export async function firstFault(
  backends: readonly Backend[],
  testJob: TestJob,
  expected: number[][],
): Promise<string | undefined> {
  for (const backend of backends) {
    const fault = firstDifference(testJob, expected, await seriesOfRandom(backend, testJob));
    if (fault) return fault;
  }
  return undefined;
}

/** The test job has too few samples for an integer sum to pass 32 bits. */
function firstDifference(job: Job, expected: number[][], found: number[][]): string | undefined {
  for (const [trial, series] of expected.entries()) {
    const tolerance = job.layout.sampleType === 'f32' ? FLOAT_TOLERANCE : 0;
    const wrong = series.findIndex(
      (sum, t) => !(Math.abs(found[trial]?.[t] - sum) <= tolerance * Math.abs(sum)),
    );
    if (wrong >= 0) return `it summed ${found[trial]?.[wrong]} where the CPU has ${series[wrong]}`;
  }
  return undefined;
}
