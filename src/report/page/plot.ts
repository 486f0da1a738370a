import type uPlot from 'uplot';
import { type ChartAxis, createChart, padded, rangeOf, strokeSteps } from './chart.js';
import { colourOf, VIRIDIS } from './colours.js';
import type { Heatmap, PageData, PlotImages, Range } from './data.js';
import { byId, describeCandidate, element, verdictBadge } from './dom.js';
import type { View } from './scatter.js';

/** Returns a function that shows the selected candidate. */
export function createPlots(
  { candidates, plots, plotNote, opensRaw = false }: PageData,
  view: View,
): () => void {
  const tabs = plots.map(({ rank }) =>
    element(
      'button',
      { title: describeCandidate(candidates, rank), onclick: () => view.select(rank) },
      candidates.source ? element('small', {}, `source ${candidates.source[rank] + 1} `) : '',
      `#${rank + 1}`,
    ),
  );
  byId('plot-tabs').append(...tabs);
  let charts: uPlot[] = [];
  let isRaw = opensRaw;
  const switches = ['Cleaned', 'Raw'].map((label, index) =>
    element('button', { onclick: () => show(index === 1) }, label),
  );
  if (plots[0]?.raw) byId('plot-switch').append(...switches);
  if (plots.length === 1) tabs[0].hidden = true;

  function show(raw = isRaw): void {
    isRaw = raw;
    for (const [index, button] of switches.entries()) button.ariaPressed = String(index === Number(raw));
    const rank = view.selected;
    byId('best').hidden = rank === undefined || (plots.length === 0 && !plotNote);
    if (rank === undefined) return;
    const plot = plots.find((plot) => plot.rank === rank);
    for (const [index, tab] of tabs.entries()) tab.ariaPressed = String(plots[index] === plot);
    const verdict = candidates.verdict?.[rank];
    byId('plot-title').replaceChildren(
      describeCandidate(candidates, rank),
      verdict ? verdictBadge(verdict) : '',
      element('small', {}, candidates.reason?.[rank] ?? candidates.file?.[rank] ?? ''),
    );
    const command = `dedisp plot FILE --dm ${candidates.dm[rank]} --time ${candidates.timeSeconds[rank]}`;
    const note = plotNote ?? `This candidate has no pictures here. To draw them: ${command}`;
    Object.assign(byId('plot-note'), { textContent: note, hidden: plot !== undefined });
    // The room stays, so that a click on a point or a row does not move the page under the pointer.
    byId('plot').hidden = plots.length === 0;
    byId('plot').style.visibility = plot ? 'visible' : 'hidden';
    for (const chart of charts) chart.destroy();
    charts = plot ? plotCharts((raw && plot.raw) || plot, candidates.widthMs[rank]) : [];
  }
  return show;
}

function plotCharts({ offsetsMs, profile, waterfall, dmTime }: PlotImages, widthMs: number): uPlot[] {
  const time = { label: 'Time from the pulse (ms)', range: offsetsMs };
  const columnMs = (offsetsMs[1] - offsetsMs[0]) / profile.length;
  const edgesOf = (column: number): Range => [
    offsetsMs[0] + column * columnMs,
    offsetsMs[0] + (column + 1) * columnMs,
  ];
  const height = { label: 'S/N in one bin', range: padded(rangeOf(profile), 0.08) };
  return [
    createChart(byId('profile'), time, height, (canvas) => {
      const [left, right] = [-widthMs / 2, widthMs / 2].map(canvas.x);
      canvas.context.fillStyle = '#ffd98a80';
      canvas.context.fillRect(left, canvas.box.top, right - left, canvas.box.height);
      strokeSteps(canvas, profile, edgesOf, '#0b66b3');
    }),
    heatmapChart('waterfall', waterfall, time, 'Frequency (MHz)'),
    heatmapChart('dm-time', dmTime, time, 'DM (pc/cm³)'),
  ];
}

function heatmapChart(id: string, picture: Heatmap, time: ChartAxis, label: string): uPlot {
  byId(`${id}-scale`).replaceChildren(...colourScale(picture));
  const image = heatmapCanvas(picture);
  return createChart(byId(id), time, { label, range: picture.edges }, ({ context, x, y }) => {
    const [left, right] = time.range.map(x);
    const [bottom, top] = picture.edges.map(y);
    context.imageSmoothingEnabled = false;
    context.drawImage(image, left, top, right - left, bottom - top);
  });
}

/** One pixel for each value. */
function heatmapCanvas({ rows, columns, levels }: Heatmap): HTMLCanvasElement {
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

function colourScale({ sigmas: [low, high] }: Heatmap): (Node | string)[] {
  const bar = element('i', {});
  bar.style.background = `linear-gradient(to right, ${VIRIDIS})`;
  return [low.toFixed(0).replace('-', '−'), bar, `${high.toFixed(0)} σ`];
}
