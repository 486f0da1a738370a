import { significant } from '../../numbers.js';
import type { CandidateColumns } from './data.js';

export function describePulse(
  { snr, dm, timeSeconds, widthMs, lowMhz, highMhz }: CandidateColumns,
  rank: number,
): string {
  const band =
    lowMhz?.[rank] && highMhz ? `, ${significant(lowMhz[rank], 4)}–${significant(highMhz[rank], 4)} MHz` : '';
  return (
    `S/N ${snr[rank].toFixed(1)} at DM ${significant(dm[rank], 6)} and ${timeSeconds[rank].toFixed(4)} s, ` +
    `${significant(widthMs[rank], 3)} ms wide${band}`
  );
}
