/** The MJD from which TAI − UTC was 10 s, 11 s and so on, as the IERS announced them. */
const LEAP_DAYS_MJD = [
  41317, 41499, 41683, 42048, 42413, 42778, 43144, 43509, 43874, 44239, 44786, 45151, 45516, 46247, 47161,
  47892, 48257, 48804, 49169, 49534, 50083, 50630, 51179, 53736, 54832, 56109, 57204, 57754,
];
const FIRST_TAI_MINUS_UTC_SECONDS = 10;
const TT_MINUS_TAI_SECONDS = 32.184;

/** 1 January 1972. Before it, UTC did not step by whole seconds. */
export const FIRST_UTC_MJD = LEAP_DAYS_MJD[0];

export function ttMinusUtcSeconds(utcMjd: number): number {
  const leaps = LEAP_DAYS_MJD.findLastIndex((day) => day <= utcMjd);
  return TT_MINUS_TAI_SECONDS + FIRST_TAI_MINUS_UTC_SECONDS + leaps;
}
