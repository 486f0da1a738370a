import type uPlot from 'uplot';
import { type ChartAxis, createChart, padded, rangeOf, strokeSteps } from './chart.js';
import { colourScale, pictureCanvas } from './colours.js';
import type { PageData, Picture, Portrait, Range } from './data.js';
import { byId, element } from './dom.js';
import { describeCandidate, verdictBadge } from './format.js';
import type { View } from './scatter.js';

/** Returns a function that shows the selected candidate. */
export function createPortraits({ candidates, portraits, portraitNote }: PageData, view: View): () => void {
  const tabs = portraits.map(({ rank }) =>
    element(
      'button',
      { title: describeCandidate(candidates, rank), onclick: () => view.select(rank) },
      `#${rank + 1}`,
    ),
  );
  byId('portrait-tabs').append(...tabs);
  let charts: uPlot[] = [];
  return () => {
    const rank = view.selected;
    byId('best').hidden = rank === undefined;
    if (rank === undefined) return;
    const portrait = portraits.find((portrait) => portrait.rank === rank);
    for (const [index, tab] of tabs.entries()) tab.ariaPressed = String(portraits[index] === portrait);
    byId('portrait-title').replaceChildren(
      describeCandidate(candidates, rank),
      verdictBadge(candidates.verdict[rank]),
    );
    const note = portraitNote ?? 'Only the best candidates have pictures.';
    Object.assign(byId('portrait-note'), { textContent: note, hidden: portrait !== undefined });
    // The room stays, so that a click on a point or a row does not move the page under the pointer.
    byId('portrait').hidden = portraits.length === 0;
    byId('portrait').style.visibility = portrait ? 'visible' : 'hidden';
    for (const chart of charts) chart.destroy();
    charts = portrait ? portraitCharts(portrait, candidates.widthMs[rank]) : [];
  };
}

function portraitCharts({ offsetsMs, profile, waterfall, dmTime }: Portrait, widthMs: number): uPlot[] {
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
    pictureChart('waterfall', waterfall, time, 'Frequency (MHz)'),
    pictureChart('dm-time', dmTime, time, 'DM (pc/cm³)'),
  ];
}

function pictureChart(id: string, picture: Picture, time: ChartAxis, label: string): uPlot {
  byId(`${id}-scale`).replaceChildren(...colourScale(picture));
  const image = pictureCanvas(picture);
  return createChart(byId(id), time, { label, range: picture.edges }, ({ context, x, y }) => {
    const [left, right] = time.range.map(x);
    const [bottom, top] = picture.edges.map(y);
    context.imageSmoothingEnabled = false;
    context.drawImage(image, left, top, right - left, bottom - top);
  });
}
