/** Even steps along viridis, by van der Walt and Smith (CC0). */
export const VIRIDIS = [
  '#440154',
  '#472d7b',
  '#3b528b',
  '#2c728e',
  '#21918c',
  '#28ae80',
  '#5ec962',
  '#addc30',
  '#fde725',
];
const NO_DATA = [200, 204, 211];

/** Red, green and blue of a level of a `Heatmap`. */
export function colourOf(level: number): number[] {
  if (level === 0) return NO_DATA;
  const position = ((level - 1) / 254) * (VIRIDIS.length - 1);
  const lower = Math.min(VIRIDIS.length - 2, Math.floor(position));
  return [1, 3, 5].map((digit) => {
    const [from, to] = [lower, lower + 1].map((stop) =>
      Number.parseInt(VIRIDIS[stop].slice(digit, digit + 2), 16),
    );
    return from + (position - lower) * (to - from);
  });
}
