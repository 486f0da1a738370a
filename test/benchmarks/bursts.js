// Bursts of five kinds for any band, and the score of a candidate list against them.
import { DEFAULT_DM_CONSTANT } from '../../dist/plan/dispersion.js';
import { uniformRandom } from '../../dist/simulate/random.js';

const delaySeconds = (dm, mhz, topMhz) => DEFAULT_DM_CONSTANT * dm * (mhz ** -2 - topMhz ** -2);

function edgesOf({ fch1Mhz, foffMhz, channels }) {
  const ends = [fch1Mhz, fch1Mhz + (channels - 1) * foffMhz];
  return { lowMhz: Math.min(...ends), highMhz: Math.max(...ends) };
}

/** Each kind in turn, one burst in each `spacingSeconds`: 2 to 32 samples wide, at 0.1 to 0.9 of `highDm`. */
export function burstsFor(receiver, { count, spacingSeconds, highDm, snr, seed }) {
  const random = uniformRandom(`bursts ${seed}`);
  const whole = edgesOf(receiver);
  const part = (share) => {
    const bandMhz = whole.highMhz - whole.lowMhz;
    const lowMhz = whole.lowMhz + random() * (1 - share) * bandMhz;
    return { lowMhz, highMhz: lowMhz + share * bandMhz };
  };
  const kinds = Object.entries({
    broadband: () => ({}),
    scattered: (widthSeconds) => ({ scatteringSeconds: 2 * widthSeconds }),
    steep: () => ({
      spectralIndex: ((random() < 0.5 ? -1 : 1) * Math.log(10)) / Math.log(whole.highMhz / whole.lowMhz),
    }),
    third: () => part(1 / 3),
    eighth: () => part(1 / 8),
  });
  return Array.from({ length: count }, (_, index) => {
    const [kind, fieldsOf] = kinds[index % kinds.length];
    const widthSeconds = 2 * receiver.tsampSeconds * 16 ** random();
    const dm = highDm * (0.1 + 0.8 * random());
    const timeSeconds = spacingSeconds * (index + 0.3 + 0.4 * random());
    return { kind, snr, dm, timeSeconds, widthSeconds, ...whole, ...fieldsOf(widthSeconds) };
  });
}

/** A wrong DM still crosses the burst, so the sweeps are compared where the burst is, and the DMs only roughly. */
function isOf(burst, candidate, topMhz) {
  const [early, late] = [burst.lowMhz, burst.highMhz]
    .map(
      (mhz) => candidate.timeSeconds - burst.timeSeconds + delaySeconds(candidate.dm - burst.dm, mhz, topMhz),
    )
    .sort((a, b) => a - b);
  const slackSeconds = candidate.widthSeconds + burst.widthSeconds + 2 * (burst.scatteringSeconds ?? 0);
  return early < slackSeconds && late > -slackSeconds && Math.abs(candidate.dm - burst.dm) < 0.5 * burst.dm;
}

/** `matches` is [burst] its strongest candidate. `repeats` list a burst again, and the `others` are false. */
export function score(receiver, bursts, candidates) {
  const { highMhz } = edgesOf(receiver);
  const strongestFirst = candidates.toSorted((a, b) => b.snr - a.snr);
  const matches = bursts.map((burst) => strongestFirst.find((candidate) => isOf(burst, candidate, highMhz)));
  const rest = candidates.filter((candidate) => !matches.includes(candidate));
  const repeats = rest.filter((candidate) => bursts.some((burst) => isOf(burst, candidate, highMhz)));
  return { matches, repeats, others: rest.filter((candidate) => !repeats.includes(candidate)) };
}
