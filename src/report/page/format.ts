import type { Verdict } from '../../search/candidate.js';
import type { CandidateColumns } from './data.js';
import { element } from './dom.js';

/** The colours are Okabe and Ito's, which stay apart for colour-blind readers. */
export const VERDICTS: Readonly<Record<Verdict, { label: string; colour: string }>> = {
  astrophysical: { label: 'Astrophysical', colour: '#0072b2' },
  'rfi-low-dm': { label: 'RFI: low DM', colour: '#e69f00' },
  'rfi-narrowband': { label: 'RFI: narrow band', colour: '#cc79a7' },
};

export function verdictBadge(verdict: Verdict): HTMLElement {
  const badge = element('span', { className: 'verdict' }, VERDICTS[verdict].label);
  badge.style.setProperty('--colour', VERDICTS[verdict].colour);
  return badge;
}

export function counted(count: number): string {
  return count.toLocaleString('en');
}

export function significant(value: number, digits: number): string {
  return String(Number(value.toPrecision(digits)));
}

export function describeCandidate({ snr, dm, timeSeconds, widthMs }: CandidateColumns, rank: number): string {
  return (
    `#${rank + 1}: S/N ${snr[rank].toFixed(1)} at DM ${significant(dm[rank], 6)} and ` +
    `${timeSeconds[rank].toFixed(4)} s, ${significant(widthMs[rank], 3)} ms wide`
  );
}
