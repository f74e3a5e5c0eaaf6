import { chooseColumns, describeColumns } from './columns.ts';
import { type CsvLayout, findLayout, parserOptions } from './csv-layout.ts';
import { type CsvRecord, csvRecords } from './csv-records.ts';
import type { ReadOptions } from './options.ts';
import { peek } from './peek.ts';
import { type Row, SAMPLE_ROWS, shown } from './rows.ts';
import { readCellId } from './spreadsheet.ts';
import { VoteReader } from './vote-reader.ts';

/** `text` is the whole file, and `head` its first part. */
export async function* readCsv(head: string, text: AsyncIterable<string>, options: ReadOptions): AsyncGenerator<Row[]> {
  const layout = findLayout(head, options);
  const { names, delimiter } = layout;
  const columns = chooseColumns(names, layout.line, options);
  const header = options.header === false ? 'no header' : `header on line ${layout.line}`;
  options.onLayout?.(`CSV separated by ${shown(delimiter)}, ${header}; ${describeColumns(names, columns)}`);

  const records = csvRecords(skip(text, layout.offset), layout.line, parserOptions(delimiter, options));
  const { head: first, all } = await peek(records, SAMPLE_ROWS);
  const isData = ({ cells }: CsvRecord) => !isFiller(cells, names);
  const cellReader = { id: (cell: string) => readCellId(cell, options.ids), text: (cell: string) => cell };
  const sample = first.flat().slice(0, SAMPLE_ROWS).filter(isData);
  const votes = new VoteReader(names, columns, cellReader, options, sample);
  const cellsNeeded = 1 + Math.max(...Object.values(columns).map((index) => index ?? 0));

  for await (const batch of all) {
    yield batch.filter(isData).map((record) => {
      const problem = shapeProblem(record.cells, layout, cellsNeeded);
      return problem ? { line: record.line, problem } : votes.read(record);
    });
  }
}

async function* skip(text: AsyncIterable<string>, characters: number): AsyncGenerator<string> {
  let left = characters;
  for await (const piece of text) {
    yield piece.slice(left);
    left = Math.max(0, left - piece.length);
  }
}

/** Empty rows, a code fence, DOS's end-of-file mark, and the header, which joined files repeat. */
function isFiller(cells: string[], names: string[]): boolean {
  if (cells.length === 1 && (cells[0] === '```' || cells[0] === '\x1a')) return true;
  if (cells.every((cell) => cell === '')) return true;
  return cells.length === names.length && cells.every((cell, index) => cell === names[index]);
}

function shapeProblem(cells: string[], { names, delimiter }: CsvLayout, cellsNeeded: number): string | undefined {
  if (cells.length < cellsNeeded) {
    return `the row has ${cells.length} of the table's ${names.length} cells: complete it, or remove it`;
  }
  if (cells.length > names.length && cells.slice(names.length).some((cell) => cell !== '')) {
    return `the row has ${cells.length} cells, not ${names.length}: quote the cell that holds ${shown(delimiter)}`;
  }
  return undefined;
}
