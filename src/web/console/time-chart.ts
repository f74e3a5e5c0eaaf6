import { colourClass, drawChart, type Point, xAt } from './chart.ts';
import { el, render } from './dom.ts';
import { compact, timeOfDay } from './format.ts';
import type { Sample } from './samples.ts';

const MIN_SPAN_MS = 60_000;

export interface Line {
  name: string;
  read(sample: Sample): number | null;
}

/** A chart of the samples whose legend gives the latest values, or those under the pointer. */
export class TimeChart {
  private samples: Sample[] = [];
  private lines: Line[] = [];
  private pointer?: number;

  constructor(
    private readonly container: HTMLElement,
    private readonly label: string,
  ) {
    container.addEventListener('pointermove', ({ clientX }) => this.point(clientX));
    container.addEventListener('pointerleave', () => this.point(undefined));
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe(container);
  }

  show(samples: Sample[], lines: Line[]): void {
    this.samples = samples;
    this.lines = lines;
    this.draw();
  }

  private point(clientX: number | undefined): void {
    this.pointer = clientX === undefined ? undefined : clientX - this.container.getBoundingClientRect().left;
    this.draw();
  }

  private draw(): void {
    const { samples, lines, container, label, pointer } = this;
    const [first, last] = [samples[0], samples.at(-1)];
    if (!first || !last || container.clientWidth === 0) return;
    const frame = { width: container.clientWidth, from: Math.min(first.at, last.at - MIN_SPAN_MS), to: last.at };
    const pointed = pointer === undefined ? undefined : (samples.find(({ at }) => at >= xAt(frame, pointer)) ?? last);
    const series = lines.map(({ read }) => samples.map((sample): Point => [sample.at, read(sample)]));
    const legend = lines.map(({ name, read }, index) =>
      el(
        'span',
        {},
        el('i', { class: `swatch ${colourClass(index)}` }),
        name,
        el('b', {}, compact(read(pointed ?? last))),
      ),
    );
    render(
      container,
      drawChart({ ...frame, label, xLabel: timeOfDay, series, marker: pointed?.at }),
      el('p', { class: 'legend' }, legend, pointed && el('span', {}, `at ${timeOfDay(pointed.at)}`)),
    );
  }
}
