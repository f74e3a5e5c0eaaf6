import { svg } from './dom.ts';
import { compact } from './format.ts';

const HEIGHT = 168;
const MARGIN = { top: 10, right: 16, bottom: 24, left: 50 };
const SERIES_COLOURS = 8;

export type Point = [x: number, y: number | null];

export interface Chart {
  label: string;
  width: number;
  from: number;
  to: number;
  xLabel(x: number): string;
  /** Points in order of x. A null breaks the line. A single series is drawn as an area. */
  series: Point[][];
  /** Where to draw a vertical rule. */
  marker?: number;
}

export function colourClass(index: number): string {
  return `series-${index % SERIES_COLOURS}`;
}

/** The x that lies under a pointer, `offset` pixels from the chart's left edge. */
export function xAt({ width, from, to }: Pick<Chart, 'width' | 'from' | 'to'>, offset: number): number {
  return from + ((offset - MARGIN.left) / (width - MARGIN.left - MARGIN.right)) * (to - from);
}

/** Round values that span the data and include 0. */
function ticksFor(values: number[]): number[] {
  const low = values.reduce((least, value) => Math.min(least, value), 0);
  const high = values.reduce((most, value) => Math.max(most, value), 1);
  const rough = (high - low) / 4;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((factor) => factor * unit >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function unbrokenRuns(points: Point[]): [number, number][][] {
  const runs: [number, number][][] = [[]];
  for (const [x, y] of points) {
    if (y === null) runs.push([]);
    else runs.at(-1)?.push([x, y]);
  }
  return runs.filter((run) => run.length > 0);
}

export function drawChart({ label, width, from, to, xLabel, series, marker }: Chart): Element {
  const ticks = ticksFor(series.flat().map(([, value]) => value ?? 0));
  const [low, high] = [Math.min(...ticks), Math.max(...ticks)];
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (value: number): string =>
    (MARGIN.left + ((value - from) / (to - from)) * (right - MARGIN.left)).toFixed(1);
  const y = (value: number): string => (bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top)).toFixed(1);

  const grid = ticks.map((tick) => [
    svg('line', { class: 'grid', x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) }),
    svg('text', { x: MARGIN.left - 8, y: y(tick), dy: '0.32em', 'text-anchor': 'end' }, compact(tick)),
  ]);
  const axis = ['start', 'middle', 'end'].map((anchor, index) => {
    const value = from + ((to - from) * index) / 2;
    return svg('text', { x: x(value), y: HEIGHT - 6, 'text-anchor': anchor }, xLabel(value));
  });
  const lines = series.map((points, index) => {
    const shapes = unbrokenRuns(points).map((run) => {
      const line = `M${run.map(([at, value]) => `${x(at)},${y(value)}`).join('L')}h0`;
      const area = `${line}V${y(0)}H${x(run[0]?.[0] ?? from)}Z`;
      return [series.length === 1 && svg('path', { class: 'area', d: area }), svg('path', { class: 'line', d: line })];
    });
    return svg('g', { class: colourClass(index) }, shapes);
  });
  const rule =
    marker !== undefined && svg('line', { class: 'marker', x1: x(marker), x2: x(marker), y1: MARGIN.top, y2: bottom });
  return svg('svg', { viewBox: `0 0 ${width} ${HEIGHT}`, role: 'img', 'aria-label': label }, grid, axis, lines, rule);
}
