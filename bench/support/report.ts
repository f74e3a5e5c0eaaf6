import { entryOf, nth } from '../../src/domain/collections.ts';

export interface Series {
  name: string;
  values: number[];
}

export function percentile(values: readonly number[], share: number): number {
  return nth(
    values.toSorted((a, b) => a - b),
    Math.max(0, Math.ceil(values.length * share) - 1),
  );
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (nth(sorted, (sorted.length - 1) >> 1) + nth(sorted, sorted.length >> 1)) / 2;
}

export function figure(value: number): string {
  return value.toLocaleString('en-US', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

export function withRange(values: readonly number[]): string {
  const range = values.length > 1 ? ` (${figure(Math.min(...values))}–${figure(Math.max(...values))})` : '';
  return figure(median(values)) + range;
}

const verdict = (met: boolean): string => (met ? 'met' : '**missed**');

/** Says each result at once, and keeps it for the tables at the end. */
export class Report {
  private readonly tables = new Map<string, Record<string, string>[]>();

  add(table: string, cells: Record<string, string>): void {
    const rows = entryOf(this.tables, table, () => []);
    if (rows.some((row) => JSON.stringify(row) === JSON.stringify(cells))) return;
    rows.push(cells);
    const filled = Object.entries(cells).filter(([, text]) => text);
    console.error(`  ${filled.map(([column, text], index) => (index ? `${column}: ${text}` : text)).join(' | ')}`);
  }

  /** Each run is divided by the baseline's run beside it, because a machine's speed drifts. */
  ratio(measure: string, ours: Series, baseline: Series, target?: number): void {
    const ratios = ours.values.map((value, run) => value / nth(baseline.values, run));
    this.add('Rates', {
      Measure: measure,
      'Plaudit, per second': withRange(ours.values),
      Baseline: baseline.name,
      'Baseline, per second': withRange(baseline.values),
      Ratio: withRange(ratios),
      Target: target ? `${target}: ${verdict(median(ratios) >= target)}` : '',
    });
  }

  value(measure: string, values: readonly number[], unit: string, ceiling?: number): void {
    this.add('Times and sizes', {
      Measure: measure,
      Result: `${withRange(values)} ${unit}`,
      Target: ceiling ? `under ${ceiling} ${unit}: ${verdict(median(values) < ceiling)}` : '',
    });
  }

  share(measure: string, now: number, before: number, ceiling: number): void {
    this.add('Against release 1', {
      Measure: measure,
      Plaudit: figure(now),
      'Release 1': figure(before),
      Ratio: figure(now / before),
      Target: `at most ${figure(ceiling)}: ${verdict(now / before <= ceiling)}`,
    });
  }

  fail(row: string, error: unknown): void {
    console.error(error);
    this.add('Rows that failed', {
      Row: row,
      Cause: String(error)
        .replace(/[\s|]+/g, ' ')
        .slice(0, 300),
    });
  }

  markdown(): string {
    const line = (cells: string[]): string => `| ${cells.join(' | ')} |`;
    return Array.from(this.tables, ([title, rows]) => {
      const columns = Object.keys(nth(rows, 0));
      const body = rows.map((row) => line(Object.values(row)));
      return [`### ${title}`, '', line(columns), line(columns.map(() => '---')), ...body].join('\n');
    }).join('\n\n');
  }
}
