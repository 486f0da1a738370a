// Each channel's level and noise, for sums that do not fit in the output's integers.

/** [bits] the level to which each channel's mean is brought, and the levels in one standard deviation of its noise. */
export const LEVELS: Readonly<Record<number, { readonly level: number; readonly sigma: number }>> = {
  8: { level: 64, sigma: 6 },
  16: { level: 8192, sigma: 64 },
};

const STRETCHES = 15;
const FEWEST_STRETCH_SPECTRA = 32;
const MOST_STRETCH_SPECTRA = 256;

/**
 * `samples` is [spectrum][channel]. Each channel is measured in the stretch where its noise is the median, which
 * bursts, interference and lost data do not sway. One that never varies gets the median noise of the others.
 */
export function measureChannels(
  samples: Float32Array,
  channels: number,
): { means: Float32Array; sigmas: Float32Array } {
  const spectra = samples.length / channels;
  const stretches = Math.max(1, Math.min(STRETCHES, Math.floor(spectra / FEWEST_STRETCH_SPECTRA)));
  const spacing = Math.floor(spectra / stretches);
  const length = Math.min(spacing, MOST_STRETCH_SPECTRA);
  const measured = Array.from({ length: stretches }, (_, stretch) =>
    momentsOf(
      samples.subarray(stretch * spacing * channels, (stretch * spacing + length) * channels),
      channels,
    ),
  );
  const means = samples.slice(0, channels);
  const sigmas = new Float32Array(channels);
  for (let channel = 0; channel < channels; channel++) {
    const varying = measured
      .filter(({ sigmas }) => sigmas[channel] > 0)
      .sort((a, b) => a.sigmas[channel] - b.sigmas[channel]);
    const typical = varying[(varying.length - 1) >> 1];
    if (typical) [means[channel], sigmas[channel]] = [typical.means[channel], typical.sigmas[channel]];
  }
  const live = sigmas.filter((sigma) => sigma > 0).sort();
  return { means, sigmas: sigmas.map((sigma) => sigma || live[live.length >> 1] || 1) };
}

function momentsOf(samples: Float32Array, channels: number): { means: Float64Array; sigmas: Float64Array } {
  const spectra = samples.length / channels;
  // Taken about the first spectrum, so that a large level does not cancel the noise.
  const [sums, squares] = [new Float64Array(channels), new Float64Array(channels)];
  for (let start = 0; start < samples.length; start += channels) {
    for (let channel = 0; channel < channels; channel++) {
      const difference = samples[start + channel] - samples[channel];
      sums[channel] += difference;
      squares[channel] += difference * difference;
    }
  }
  return {
    means: sums.map((sum, channel) => samples[channel] + sum / spectra),
    sigmas: squares.map((square, channel) =>
      Math.sqrt(Math.max(0, square / spectra - (sums[channel] / spectra) ** 2)),
    ),
  };
}

/** How many of the first spectra are all alike, as where a recording starts with zeros. 0 if the second differs. */
export function blankSpectra(samples: Float32Array, channels: number): number {
  let at = channels;
  while (at < samples.length && samples[at] === samples[at - channels]) at++;
  const spectra = Math.floor(at / channels);
  return spectra > 1 ? spectra : 0;
}
