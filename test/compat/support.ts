/** The flags' defaults, but for `-nobary -noclip -ncpus 1`. */
export const PLAIN = {
  downsamp: 1,
  offset: 0,
  start: 0,
  clip: 0,
  zerodm: false,
  bary: false,
  threads: 1,
  dmprec: 2,
};

const delaySeconds = (dm, mhz) => dm / (0.000241 * mhz * mhz);
const nearest = (value) => Math.floor(value + 0.5);

/** [sub-band][sample] PRESTO's first stage. `values` is [spectrum][channel], and `mhz` ascends with the channel. */
export function subbandsByFormula(values, mhz, tsamp, { nsub, subdm, downsamp, ignorechan = [] }) {
  const perBand = mhz.length / nsub;
  return Array.from({ length: nsub }, (_, band) => {
    const top = mhz[(band + 1) * perBand - 1];
    const channels = [...mhz.keys()].filter(
      (c) => Math.floor(c / perBand) === band && !ignorechan.includes(c),
    );
    const delays = channels.map((c) =>
      nearest((delaySeconds(subdm, mhz[c]) - delaySeconds(subdm, top)) / tsamp),
    );
    const length = Math.floor((values.length - Math.max(0, ...delays)) / downsamp);
    const sums = Array.from({ length }, (_, k) => {
      let sum = 0;
      for (let t = k * downsamp; t < (k + 1) * downsamp; t++) {
        for (const [index, c] of channels.entries()) sum += values[t + delays[index]][c];
      }
      return sum;
    });
    return { top, sums, isEmpty: channels.length === 0 };
  });
}

/** PRESTO's second stage, for as long as every sub-band has data. */
export function seriesByFormula(bands, dm, sampleSeconds) {
  const terms = bands
    .filter((band) => !band.isEmpty)
    .map(({ top, sums }) =>
      sums.slice(nearest((delaySeconds(dm, top) - delaySeconds(dm, bands.at(-1).top)) / sampleSeconds)),
    );
  const length = Math.min(...terms.map((term) => term.length));
  return Array.from({ length }, (_, k) => terms.reduce((sum, term) => sum + term[k], 0));
}

/** The channels of the usual test header, from the lowest up. */
export const ASCENDING_MHZ = Array.from({ length: 16 }, (_, c) => 1200 + 20 * c);

export const lowestFirst = (values) => values.map((spectrum) => spectrum.toReversed());
