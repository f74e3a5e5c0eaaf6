import { OperatorError } from '../domain/errors.ts';
import { idProblem } from '../domain/ids.ts';
import { isYesOrNo, saysUtc } from './column-names.ts';
import { type Columns, listColumns, unusedColumns } from './columns.ts';
import type { ReadOptions } from './options.ts';
import { AmbiguousCell, BadCell, type FileVote, type Row, shown } from './rows.ts';
import { TimeReader } from './times.ts';
import { meaningOf, readCount, readValue } from './values.ts';

/** What differs between formats: how a cell gives an id, and how it gives text. */
export interface CellReader<Cell> {
  id(cell: Cell): string | BadCell;
  text(cell: Cell): string;
}

/** A row's cells in the order of the column names. A JSON object may lack some. */
export interface Cells<Cell> {
  line: number;
  cells: (Cell | undefined)[];
}

/** Turns rows of cells into votes, once the columns are known. */
export class VoteReader<Cell> {
  private readonly times: TimeReader;
  private readonly yesOrNo: boolean;

  constructor(
    private readonly names: string[],
    private readonly columns: Columns,
    private readonly reader: CellReader<Cell>,
    private readonly options: ReadOptions,
    sample: Cells<Cell>[],
  ) {
    const zone = options.zone ?? (saysUtc(this.nameOf(columns.at)) ? 'UTC' : undefined);
    const times = sample.map(({ cells }) => this.timeText(cells));
    this.times = new TimeReader({ ...options, zone }, times);
    this.yesOrNo = isYesOrNo(this.nameOf(columns.value));
    if (columns.value === undefined && options.value !== false) this.refuseUnreadDownVotes(sample);
  }

  read({ line, cells }: Cells<Cell>): Row {
    const { columns, options } = this;
    const voter = this.id(cells[columns.voter]);
    if (voter instanceof BadCell) return reject(line, 'voter', voter);
    const item = this.id(cells[columns.item]);
    if (item instanceof BadCell) return reject(line, 'item', item);

    let vote: FileVote;
    const valueText = this.text(cells, columns.value) ?? '1';
    if (options.mode === 'tally') {
      const count = readCount(valueText);
      if (count instanceof BadCell) return reject(line, 'count', count);
      vote = { item, voter, count };
    } else {
      const value = readValue(valueText, this.yesOrNo, options);
      if (value instanceof BadCell) return reject(line, 'value', value);
      vote = { item, voter, value };
    }

    const at = this.times.read(this.timeText(cells));
    if (at instanceof BadCell) return reject(line, 'time', at);
    if (at !== undefined) vote.at = at;
    return { line, vote };
  }

  private id(cell: Cell | undefined): string | BadCell {
    if (cell === undefined) return new BadCell('is missing: add it, or remove the row');
    const id = this.reader.id(cell);
    if (id instanceof BadCell) return id;
    if (id === '') return new BadCell('is empty: fill it in, or remove the row');
    const problem = idProblem(id);
    return problem ? new BadCell(`${shown(id)} ${problem}`) : id;
  }

  private nameOf(column: number | undefined): string {
    return column === undefined ? '' : (this.names[column] ?? '');
  }

  private text(cells: Cells<Cell>['cells'], column: number | undefined): string | undefined {
    const cell = column === undefined ? undefined : cells[column];
    return cell === undefined ? undefined : this.reader.text(cell);
  }

  private timeText(cells: Cells<Cell>['cells']): string {
    const date = this.text(cells, this.columns.at) ?? '';
    const clock = this.text(cells, this.columns.clock);
    return clock ? `${date} ${clock}` : date;
  }

  /** "No value column means like" would otherwise turn the down votes in an oddly named column into likes. */
  private refuseUnreadDownVotes(sample: Cells<Cell>[]): void {
    for (const column of unusedColumns(this.names, this.columns)) {
      const filled = sample.filter(({ cells }) => this.text(cells, column));
      const meanings = filled.map(({ cells }) => meaningOf(this.text(cells, column) ?? ''));
      const down = filled[meanings.indexOf(-1)];
      const votes = meanings.filter((meaning) => meaning !== undefined);
      if (!down || votes.length * 2 <= meanings.length) continue;
      throw new OperatorError(
        `Line ${down.line}: ${listColumns(this.names, [column])} seems to hold down votes: ` +
          `pass --value ${column + 1} to read it, or --no-value to count every row as 1.`,
      );
    }
  }
}

function reject(line: number, field: string, cell: BadCell): Row {
  if (cell instanceof AmbiguousCell) throw new OperatorError(`Line ${line}: the ${field} ${cell.reason}.`);
  return { line, problem: `the ${field} ${cell.reason}` };
}
