import type { Status } from '../../service/status-schema.ts';
import { byId, onAction, render } from './dom.ts';
import { projectionTable } from './projections.ts';
import { Samples } from './samples.ts';
import { tiles } from './tiles.ts';
import { type Line, TimeChart } from './time-chart.ts';
import { workerTable } from './workers.ts';

export class Overview {
  private readonly samples = new Samples();
  private readonly rateChart = new TimeChart(byId('rate-chart', HTMLElement), 'Events per second over time');
  private readonly lagChart = new TimeChart(byId('lag-chart', HTMLElement), "Each projection's lag over time");
  private readonly lagUnit = byId('lag-unit', HTMLSelectElement);
  private readonly opened = new Set<string>();
  private status?: Status;

  constructor() {
    this.lagUnit.addEventListener('change', () => this.draw());
    onAction(byId('projections', HTMLElement), (_toggle, name) => {
      if (!this.opened.delete(name)) this.opened.add(name);
      this.draw();
    });
  }

  /** Without a status the charts get a gap, and the tables keep the last one. */
  add(at: number, status: Status | undefined): void {
    this.samples.add(at, status);
    this.status = status ?? this.status;
    this.draw();
  }

  private draw(): void {
    const { status } = this;
    if (!status) return;
    const samples = this.samples.all;
    const unit = this.lagUnit.value === 'lag' ? 'lag' : 'lagSeconds';
    const lagOf = (name: string): Line => ({ name, read: ({ projections }) => projections.get(name)?.[unit] ?? null });
    this.rateChart.show(samples, [{ name: 'all partitions', read: ({ eventsPerSecond }) => eventsPerSecond }]);
    this.lagChart.show(
      samples,
      status.projections.map(({ name }) => lagOf(name)),
    );
    render(byId('tiles', HTMLElement), tiles(status, samples.at(-1)?.eventsPerSecond ?? null));
    render(byId('projections', HTMLElement), projectionTable(status.projections, this.opened));
    render(byId('workers', HTMLElement), workerTable(status));
  }
}
