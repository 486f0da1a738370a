/** How noise of unit variance becomes samples of some bit depth. */
export interface Digitiser {
  readonly mean: number;
  /** The noise's standard deviation, in levels. */
  readonly sigma: number;
  /** The share of a weak pulse's S/N that is left. */
  readonly efficiency: number;
  /** A pulse that peaks higher than this, in units of the noise, loses more than 5 % or so of its S/N besides. */
  readonly headroom: number;
}

/** [bits] The steps for 2 and 4 bits, 0.9957 and 0.3352 σ, are the even ones that lose least (Max 1960). */
export const DIGITISERS: Readonly<Record<number, Digitiser>> = {
  1: { mean: 0.5, sigma: 1, efficiency: Math.sqrt(2 / Math.PI), headroom: 0.55 },
  2: { mean: 1.5, sigma: 1 / 0.9957, efficiency: 0.9387, headroom: 0.8 },
  4: { mean: 7.5, sigma: 1 / 0.3352, efficiency: 0.9942, headroom: 1.75 },
  8: { mean: 64, sigma: 8, efficiency: 0.9993, headroom: 25 },
  16: { mean: 2048, sigma: 256, efficiency: 1, headroom: 260 },
  32: { mean: 10, sigma: 1, efficiency: 1, headroom: Number.POSITIVE_INFINITY },
};
