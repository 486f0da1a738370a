import type { PositionOptions } from '../bary/position.js';

/** What `prepdata` and `prepsubband` share, under PRESTO's names. */
export interface PrestoOptions extends PositionOptions {
  /** The outputs' path, less what each adds to it. */
  readonly out: string;
  readonly downsamp: number;
  readonly numout?: number;
  /** Spectra to skip. */
  readonly offset: number;
  /** The fraction of the observation to skip. */
  readonly start: number;
  /** In standard deviations; 0 for none. */
  readonly clip: number;
  readonly zerodm: boolean;
  readonly mask?: string;
  /** Counted from 0 at the lowest frequency. */
  readonly ignorechan?: readonly number[];
  readonly bary: boolean;
  /** The one IF to use. */
  readonly polarisation?: number;
  readonly signed?: boolean;
  readonly threads?: number;
}

export interface PrepdataOptions extends PrestoOptions {
  readonly dm: number;
}

export interface PrepsubbandOptions extends PrestoOptions {
  readonly lodm: number;
  readonly dmstep: number;
  readonly numdms: number;
  readonly nsub: number;
  readonly dmprec: number;
  /** Writes sub-bands, formed at `subdm`, in place of time series. */
  readonly sub?: boolean;
  readonly subdm?: number;
}
