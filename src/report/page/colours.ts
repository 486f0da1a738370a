import type { Picture } from './data.js';
import { element } from './dom.js';

/** Even steps along viridis, by van der Walt and Smith (CC0). */
const VIRIDIS = [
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

function colourOf(level: number): number[] {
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

/** One pixel for each value. */
export function pictureCanvas({ rows, columns, levels }: Picture): HTMLCanvasElement {
  const palette = Array.from({ length: 256 }, (_, level) => [...colourOf(level), 255]);
  const image = new ImageData(columns, rows);
  for (const [index, level] of [...atob(levels)].entries()) {
    const row = rows - 1 - Math.floor(index / columns);
    image.data.set(palette[level.charCodeAt(0)], 4 * (row * columns + (index % columns)));
  }
  const canvas = element('canvas', { width: columns, height: rows });
  canvas.getContext('2d')?.putImageData(image, 0, 0);
  return canvas;
}

export function colourScale({ sigmas: [low, high] }: Picture): (Node | string)[] {
  const bar = element('i', {});
  bar.style.background = `linear-gradient(to right, ${VIRIDIS})`;
  return [low.toFixed(0).replace('-', '−'), bar, `${high.toFixed(0)} σ`];
}
