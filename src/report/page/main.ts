import type { Verdict } from '../../search/candidate.js';
import { showBandpass } from './bandpass.js';
import type { PageData } from './data.js';
import { byId, counted, element, VERDICTS } from './dom.js';
import { createPlots } from './plot.js';
import { createScatters, type View } from './scatter.js';
import { CandidateTable } from './table.js';

function showHeader(data: PageData): void {
  document.title = `${data.name}: single-pulse search`;
  byId('name').textContent = data.name;
  byId('summary').textContent = summaryOf(data);
  byId('facts').append(
    ...data.facts.map(([label, value]) =>
      element('div', {}, element('dt', {}, label), element('dd', {}, value)),
    ),
  );
  const files = data.files.map((file) => (file === '-' ? 'standard input' : file)).join(', ');
  byId('origin').textContent = `Written by dedisp ${data.version}${files && ` from ${files}`}.`;
}

function summaryOf({ verdictCounts, threshold, candidates }: PageData): string {
  const total = Object.values(verdictCounts).reduce((sum, count) => sum + count, 0);
  if (total === 0) return `No candidates above S/N ${threshold}`;
  const terrestrial = total - (verdictCounts.astrophysical ?? 0);
  return (
    `${counted(total)} ${total === 1 ? 'candidate' : 'candidates'} above S/N ${threshold}` +
    (terrestrial > 0 ? `, ${counted(terrestrial)} labelled as interference` : '') +
    (candidates.snr.length < total ? `; the strongest ${counted(candidates.snr.length)} are shown` : '')
  );
}

function showVerdictBoxes(
  { verdictCounts }: PageData,
  onChange: (verdict: Verdict, ticked: boolean) => void,
): void {
  for (const verdict of Object.keys(VERDICTS) as Verdict[]) {
    const count = verdictCounts[verdict];
    if (!count) continue;
    const box = element('input', { type: 'checkbox', checked: true });
    box.onchange = () => onChange(verdict, box.checked);
    box.style.setProperty('--colour', VERDICTS[verdict].colour);
    byId('verdicts').append(element('label', {}, box, `${VERDICTS[verdict].label} (${counted(count)})`));
  }
}

function showPage(data: PageData): void {
  const ranks = [...data.candidates.snr.keys()];
  const view: View = {
    shown: ranks,
    selected: data.plots[0]?.rank ?? ranks[0],
    select(rank) {
      view.selected = rank;
      showPlot();
      redrawScatters();
      table.showSelected();
    },
  };
  showHeader(data);
  const showPlot = createPlots(data, view);
  const table = new CandidateTable(data, view);
  byId('list').hidden = ranks.length === 0;
  table.sort();
  showPlot();
  const redrawScatters = createScatters(data, view);
  showBandpass(data.bandpass);

  const unticked = new Set<Verdict>();
  showVerdictBoxes(data, (verdict, ticked) => {
    if (ticked) unticked.delete(verdict);
    else unticked.add(verdict);
    view.shown = ranks.filter((rank) => !unticked.has(data.candidates.verdict[rank]));
    redrawScatters();
    table.sort();
  });
}

showPage(JSON.parse(byId('data').textContent ?? ''));
