import type { CandidateColumns, PageVerdict } from './data.js';
import { describePulse } from './text.js';

export function byId(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no element #${id}`);
  return found;
}

/** Strings become text nodes, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

/** The colours are Okabe and Ito's, which stay apart for colour-blind readers. */
export const VERDICTS: Readonly<Record<PageVerdict, { label: string; colour: string }>> = {
  astrophysical: { label: 'Astrophysical', colour: '#0072b2' },
  'rfi-low-dm': { label: 'RFI: low DM', colour: '#e69f00' },
  'rfi-narrowband': { label: 'RFI: narrow band', colour: '#cc79a7' },
  'rfi-multibeam': { label: 'RFI: many beams', colour: '#d55e00' },
};

export function verdictBadge(verdict: PageVerdict): HTMLElement {
  const badge = element('span', { className: 'verdict' }, VERDICTS[verdict].label);
  badge.style.setProperty('--colour', VERDICTS[verdict].colour);
  return badge;
}

export function counted(count: number): string {
  return count.toLocaleString('en');
}

export function describeCandidate(candidates: CandidateColumns, rank: number): string {
  return `#${rank + 1}: ${describePulse(candidates, rank)}`;
}
