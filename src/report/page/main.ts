import { showBandpass } from './bandpass.js';
import { createBeamChart } from './beams.js';
import type { Overview, PageData, PageVerdict } from './data.js';
import { byId, counted, element, VERDICTS } from './dom.js';
import { showFlags } from './flags.js';
import { candidateTable, sourceTable } from './lists.js';
import { createPlots } from './plot.js';
import { createScatters, type View } from './scatter.js';

function showHeader(data: PageData): void {
  document.title = `${data.name}: ${data.title}`;
  byId('name').textContent = data.name;
  byId('summary').textContent = data.summary;
  byId('facts').append(
    ...data.facts.flatMap(([label, value]) =>
      value ? element('div', {}, element('dt', {}, label), element('dd', {}, value)) : [],
    ),
  );
  byId('about-plots').hidden = data.plots.length === 0;
  const files = data.files.map((file) => (file === '-' ? 'standard input' : file)).join(', ');
  byId('origin').textContent = `Written by dedisp ${data.version}${files && ` from ${files}`}.`;
}

function showVerdictBoxes(
  { verdictCounts }: Overview,
  onChange: (verdict: PageVerdict, ticked: boolean) => void,
): void {
  for (const verdict of Object.keys(VERDICTS) as PageVerdict[]) {
    const count = verdictCounts[verdict];
    if (!count) continue;
    const box = element('input', { type: 'checkbox', checked: true });
    box.onchange = () => onChange(verdict, box.checked);
    box.style.setProperty('--colour', VERDICTS[verdict].colour);
    byId('verdicts').append(element('label', {}, box, `${VERDICTS[verdict].label} (${counted(count)})`));
  }
}

function showPage(data: PageData): void {
  const { candidates, overview, beams } = data;
  const ranks = [...candidates.snr.keys()];
  const view: View = {
    shown: ranks,
    selected: data.plots[0]?.rank ?? data.sources[0]?.best ?? ranks[0],
    select(rank) {
      view.selected = rank;
      showPlot();
      redraw();
      sources.showSelected();
      list.showSelected();
    },
  };
  showHeader(data);
  const showPlot = createPlots(data, view);
  const sources = sourceTable(data, view);
  const list = candidateTable(data, view);
  showPlot();
  byId('overview').hidden = !overview;
  byId('bandpass-figure').hidden = beams !== undefined;
  const redraws = [
    overview && createScatters(candidates, overview, view),
    overview && beams && createBeamChart(beams, candidates, overview, view),
  ];
  function redraw(): void {
    for (const each of redraws) each?.();
  }
  if (!overview) return;
  showBandpass(data.bandpass);
  showFlags(data.flags);

  const unticked = new Set<PageVerdict | undefined>();
  showVerdictBoxes(overview, (verdict, ticked) => {
    if (ticked) unticked.delete(verdict);
    else unticked.add(verdict);
    view.shown = ranks.filter((rank) => !unticked.has(candidates.verdict?.[rank]));
    redraw();
    list.sort();
  });
}

showPage(JSON.parse(byId('data').textContent ?? ''));
