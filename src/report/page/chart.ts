import uPlot from 'uplot';
import { significant } from '../../numbers.js';
import type { Range } from './data.js';

export interface ChartAxis {
  readonly label: string;
  readonly range: Range;
  readonly logarithmic?: boolean;
  readonly isWhole?: boolean;
}

/** Canvas pixels of a value on each axis. */
export interface Canvas {
  readonly context: CanvasRenderingContext2D;
  x(value: number): number;
  y(value: number): number;
  readonly box: uPlot.BBox;
}

const AXIS_INK = '#5d6879';

/** Axes that fill `host` and zoom, with whatever `paint` draws between them. */
export function createChart(
  host: HTMLElement,
  x: ChartAxis,
  y: ChartAxis,
  paint: (canvas: Canvas) => void,
): uPlot {
  const size = () => ({ width: host.clientWidth, height: host.clientHeight });
  const options: uPlot.Options = {
    ...size(),
    padding: [6, 14, 0, 0],
    legend: { show: false },
    cursor: { x: false, y: false, points: { show: false }, drag: { x: true, y: true, dist: 4 } },
    scales: { x: scaleOf(x), y: scaleOf(y) },
    axes: [axisOf(x, 24, 60), axisOf(y, 46, 26)],
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [(chart) => paintClipped(chart, paint)] },
  };
  // uPlot gets only the corners as data. A double click resets the zoom to them.
  const chart = new uPlot(options, [[...x.range], [...y.range]], host);
  const resizing = new ResizeObserver(() => chart.setSize(size()));
  resizing.observe(host);
  chart.hooks.destroy = [() => resizing.disconnect()];
  return chart;
}

/** Leaves room for a marker at either end, and gives a single value a range. */
export function padded([low, high]: Range, share: number): Range {
  const margin = high > low ? share * (high - low) : 1;
  return [low - margin, high + margin];
}

/** Of the values that are there. */
export function rangeOf(values: readonly (number | null)[]): Range {
  const known = values.filter((value) => value !== null);
  if (known.length === 0) return [0, 0];
  return [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
}

/** A histogram's outline, with gaps where there is no value. */
export function strokeSteps(
  { context, x, y }: Canvas,
  values: readonly (number | null)[],
  edgesOf: (index: number) => Range,
  colour: string,
): void {
  context.beginPath();
  for (const [index, value] of values.entries()) {
    if (value === null) continue;
    const [left, right] = edgesOf(index);
    if (index === 0 || values[index - 1] === null) context.moveTo(x(left), y(value));
    else context.lineTo(x(left), y(value));
    context.lineTo(x(right), y(value));
  }
  context.strokeStyle = colour;
  context.lineWidth = 1.25 * devicePixelRatio;
  context.lineJoin = 'round';
  context.stroke();
}

function scaleOf({ range, logarithmic }: ChartAxis): uPlot.Scale {
  return {
    time: false,
    distr: logarithmic ? 3 : 1,
    range: (_, low, high) => [low ?? range[0], high ?? range[1]],
  };
}

function axisOf({ label, logarithmic, isWhole }: ChartAxis, size: number, space: number): uPlot.Axis {
  const font = '12px system-ui, sans-serif';
  return {
    label,
    size,
    space: logarithmic ? 14 : space,
    ...(isWhole && { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500] }),
    font,
    labelFont: font,
    labelSize: 16,
    gap: 3,
    stroke: AXIS_INK,
    grid: { stroke: '#edf0f4', width: 1 },
    ticks: { stroke: '#c5ccd6', width: 1, size: 4 },
    values: (_, ticks) => ticks.map((tick) => (tick === null ? '' : `${significant(tick, 10)}`)),
  };
}

function paintClipped(chart: uPlot, paint: (canvas: Canvas) => void): void {
  const { ctx: context, bbox: box } = chart;
  const frame = new Path2D();
  frame.rect(box.left, box.top, box.width, box.height);
  context.save();
  context.clip(frame);
  paint({
    context,
    box,
    x: (value) => chart.valToPos(value, 'x', true),
    y: (value) => chart.valToPos(value, 'y', true),
  });
  context.strokeStyle = '#c5ccd6';
  context.lineWidth = 2 * devicePixelRatio;
  context.stroke(frame);
  context.restore();
}
