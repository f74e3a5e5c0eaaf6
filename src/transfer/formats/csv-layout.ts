import { CsvError, type Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { OperatorError, UsageError } from '../../domain/errors.ts';
import type { ReadOptions } from '../options.ts';
import { MAX_ROW_CHARACTERS, MAX_TITLE_LINES, shown } from '../rows.ts';
import { requiredRoles, rolesOf, tierOf } from '../table/column-names.ts';
import { candidates, columnNumber } from '../table/columns.ts';

const DELIMITERS = [',', '\t', ';', '|'];
const ID_ROLES = ['voter', 'item'] as const;

/** Where the table starts, and how its cells are separated. Without a header, every name is empty. */
export interface CsvLayout {
  line: number;
  offset: number;
  delimiter: string;
  names: string[];
}

export function parserOptions(delimiter: string, options: ReadOptions): Options {
  return {
    delimiter,
    record_delimiter: '\n',
    quote: (options.quotes ?? options.backslashes !== 'escape') ? '"' : null,
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    max_record_size: MAX_ROW_CHARACTERS,
  };
}

/** Finds the table in the first part of a file, below any `sep=` line and title rows. */
export function findLayout(head: string, options: ReadOptions): CsvLayout {
  const separatorLine = /^"?sep=(.)"?[,; \t]*\n/i.exec(head);
  const known = options.delimiter ?? separatorLine?.[1] ?? (options.format === 'tsv' ? '\t' : undefined);
  const readings: CsvLayout[] = [];
  let offset = 0;
  for (const [index, text] of head.split('\n', MAX_TITLE_LINES).entries()) {
    const skipped = (index === 0 && separatorLine) || /^[\s,;|]*$|^```/.test(text);
    for (const delimiter of skipped ? [] : known ? [known] : DELIMITERS) {
      const names = firstRecord(head.slice(offset), parserOptions(delimiter, options));
      readings.push({ line: index + 1, offset, delimiter, names });
    }
    offset += text.length + 1;
  }
  const table = widestTable(readings);
  if (!table) throw new OperatorError(`The first ${MAX_TITLE_LINES} lines hold no table: check the file's export.`);
  return options.header === false ? withoutHeader(table, readings, options) : findHeader(table, readings, options);
}

function firstRecord(text: string, options: Options): string[] {
  try {
    return parse(text, { ...options, to: 1 })[0] ?? [];
  } catch (error) {
    // A title, or a line read with the wrong delimiter, need not be valid CSV.
    if (error instanceof CsvError) return [];
    throw error;
  }
}

/** The first line of the shape (delimiter and width) that accounts for the most separators. */
function widestTable(readings: CsvLayout[]): CsvLayout | undefined {
  const weights = readings.map(
    ({ delimiter, names }) =>
      (names.length - 1) *
      readings.filter((other) => other.delimiter === delimiter && other.names.length === names.length).length,
  );
  return readings[weights.indexOf(Math.max(...weights))];
}

function findHeader(table: CsvLayout, readings: CsvLayout[], options: ReadOptions): CsvLayout {
  // A column number fits any line, so only names show which line is the header.
  const evidence = ({ names }: CsvLayout) =>
    requiredRoles(options).filter((role) => {
      const number = columnNumber(options[role]);
      if (number === undefined) return candidates(names, role, options).length > 0;
      return ID_ROLES.some((usual) => tierOf(names[number - 1] ?? '', usual, options) !== -1);
    }).length;
  const hasIds = ({ names }: CsvLayout) =>
    requiredRoles(options).every((role) => candidates(names, role, options).length > 0);

  // Where one column is enough, a title such as "Post" must not pass for the header.
  const fits = ({ names }: CsvLayout) => names.length > 1 || table.names.length === 1;
  const header = readings.find((reading) => fits(reading) && hasIds(reading) && evidence(reading) > 0);
  if (header) return header;
  if (hasIds(table)) {
    throw new OperatorError(
      `Line ${table.line}: ${shown(table.names.join(table.delimiter))} could be a header or a vote: ` +
        'pass --no-header if it is a vote, or else give --voter and --item by name.',
    );
  }
  // Choosing this line's columns will say which is missing.
  return table;
}

function withoutHeader(table: CsvLayout, readings: CsvLayout[], options: ReadOptions): CsvLayout {
  const numbered = [...requiredRoles(options), ...rolesOf(options).filter((role) => options[role])];
  if (!numbered.every((role) => columnNumber(options[role]))) {
    throw new UsageError('--no-header needs the columns by number, such as --voter 1 --item 2.');
  }
  // With no header to mark the start, a line that does not fit the table is reported, never skipped as a title.
  const first = readings[0] ?? table;
  return { ...first, delimiter: table.delimiter, names: table.names.map(() => '') };
}
