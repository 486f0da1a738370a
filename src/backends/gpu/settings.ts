import type { Limits } from './gpu.js';

/** How the sums are laid on a device. No setting changes a result. */
export interface Settings {
  /** A workgroup's threads along time. */
  readonly threads: number;
  /** A workgroup's rows. */
  readonly rows: number;
  /** Input words that a thread sums, each of one, two or four samples. */
  readonly words: number;
  /** Terms in workgroup memory at a time; 0 leaves the tiled kernel's rows to the cached one. */
  readonly tiledTerms: number;
  /** How far apart the delays in a tile may be. */
  readonly spreadWords: number;
  /** Rows of up to this many terms go to the kernel for few terms. */
  readonly fewTerms: number;
  /** The longest block of a trial. */
  readonly blockSamples: number;
}

export const DEFAULT_SETTINGS: Settings = {
  threads: 32,
  rows: 8,
  words: 3,
  tiledTerms: 16,
  spreadWords: 32,
  fewTerms: 4,
  blockSamples: 8192,
};

/** The values that `dedisp tune` tries, and the only ones that a cache may hold. */
export const SETTING_VALUES: Readonly<Record<keyof Settings, readonly number[]>> = {
  words: [1, 3, 5, 7],
  rows: [2, 4, 8, 16, 32],
  threads: [16, 32, 64],
  tiledTerms: [0, 4, 8, 16, 32],
  spreadWords: [8, 32, 128],
  fewTerms: [0, 4],
  blockSamples: [2048, 4096, 8192, 16384, 32768],
};

/** Room after the last row of a buffer that the sums read: a tile loads its whole spread, and a delayed word the next. */
export const OVERREAD_BYTES = 4 * (Math.max(...SETTING_VALUES.spreadWords) + 2);

/** WebGPU counts each of the tiled kernel's two arrays as a multiple of 16 bytes. */
const ALIGNMENT_BYTES = 32;

/** The nearest settings that a device can run. */
export function withinLimits(settings: Settings, limits: Limits): Settings {
  const threads = Math.min(settings.threads, limits.groupThreads);
  const rows = Math.min(settings.rows, Math.floor(limits.groupThreads / threads));
  const bytesPerTerm = 4 * (threads * settings.words + settings.spreadWords + 1 + rows);
  return {
    ...settings,
    threads,
    rows,
    tiledTerms: Math.min(
      settings.tiledTerms,
      Math.floor((limits.groupBytes - ALIGNMENT_BYTES) / bytesPerTerm),
    ),
  };
}
