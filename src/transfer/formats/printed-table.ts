import { OperatorError } from '../../domain/errors.ts';
import { readCellId } from '../cells/spreadsheet.ts';
import type { ReadOptions } from '../options.ts';
import { MAX_ROW_CHARACTERS, MAX_TITLE_LINES, type Rejection } from '../rows.ts';
import type { Cells, Table } from '../table/table.ts';

// Tables as psql and mysql draw them, and Markdown's, which look the same.

const RULE = /^(?=.*[-─═]{2})[-─═+|:┼╪╬┌┬┐├┤└┴┘ ]+$/;
const BAR = /[|│]/;
const FRAMED = /^\s*[|│]/;
/** psql's footer, in any language. */
export const ROW_COUNT = /^\(\d+ ?[\p{L}\p{M}]+\)$/u;
const FOOTER = /^(?:\d+ rows? in set\b.*|Time: [\d.,]+ ms.*|Bye|```)$/;

interface Drawing {
  /** The header's line, and its text. */
  line: number;
  header: string;
  rule: string;
}

/** A header with a rule below it that has a joint for each bar. */
export function findDrawing(head: string): Drawing | undefined {
  const lines = head.split('\n', MAX_TITLE_LINES);
  for (const [index, header] of lines.entries()) {
    const rule = lines[index + 1] ?? '';
    if (!RULE.test(rule) || RULE.test(header)) continue;
    const bars = header.split(BAR).length;
    if (bars > 1 && bars === rule.split(/[+|┼╪╬├┤]/).length) return { line: index + 1, header, rule };
  }
  return undefined;
}

export function printedTable(drawing: Drawing, text: AsyncIterable<string>, options: ReadOptions): Table<string> {
  const { header, rule } = drawing;
  const framed = FRAMED.test(header);
  const joints = [...rule.matchAll(/[+┼╪╬├┤]/g)].map(({ index }) => index);
  const unframed = (parts: string[]): string[] => (framed ? parts.slice(1, -1) : parts);
  const names = unframed(header.split(BAR)).map((name) => name.trim());

  /** The cells with their padding. Where one holds a bar itself, the rule shows which bars are borders. */
  function split(line: string): string[] | undefined {
    const parts = unframed(line.split(BAR));
    if (parts.length === names.length) return parts;
    const characters = [...line];
    if (joints.length === 0 || !joints.every((at) => BAR.test(characters[at] ?? ''))) return undefined;
    return unframed([-1, ...joints].map((at, index) => characters.slice(at + 1, joints[index]).join('')));
  }

  /** psql puts a mark in the place of the last padding where a cell goes on in the next line. */
  const goesOn = (part: string, index: number, line: string): boolean =>
    /[+↵]$/.test(part) && (framed || index < names.length - 1 || [...line].length >= rule.length);

  let open: { line: number; text: string; cells?: string[]; characters: number } | undefined;
  function take(line: number, own: string): Cells<string> | Rejection | undefined {
    const trimmed = own.trim();
    if (!open && (trimmed === '' || own === header || ROW_COUNT.test(trimmed) || FOOTER.test(trimmed))) return;
    if (!open && RULE.test(own) && (own === rule || !BAR.test(own))) return;
    const row = open ?? { line, text: '', characters: 0 };
    open = undefined;
    row.characters += own.length + 1;
    if (row.characters > MAX_ROW_CHARACTERS) throw tooLong(row.line);
    const whole = row.text + own;
    const parts = split(whole);
    if (!parts) {
      // mysql prints a line end in a cell as it is, so the frame closes on a later line.
      const isCut = framed && FRAMED.test(whole) && !BAR.test(trimmed.at(-1) ?? '') && joints.length > 0;
      if (isCut) open = { ...row, text: `${whole}\n` };
      return isCut ? undefined : misfit(row.line);
    }
    const continued = parts.map((part, index) => joints.length > 0 && goesOn(part, index, whole));
    const cells = parts.map(
      (part, index) => (row.cells?.[index] ?? '') + (continued[index] ? `${part.slice(0, -1).trim()}\n` : part.trim()),
    );
    if (!continued.includes(true)) return { line: row.line, cells };
    open = { ...row, text: '', cells };
    return undefined;
  }

  function misfit(line: number): Rejection {
    return { line, problem: `the row does not have the table's ${names.length} cells: correct it, or print it as CSV` };
  }

  async function* rows(): Table<string>['rows'] {
    let line = 0;
    let unfinished = '';
    const rowsIn = (lines: string[]) => lines.flatMap((each) => (++line > drawing.line && take(line, each)) || []);
    for await (const piece of text) {
      const lines = (unfinished + piece).split('\n');
      unfinished = lines.pop() ?? '';
      yield rowsIn(lines);
      if (unfinished.length > MAX_ROW_CHARACTERS) throw tooLong(line + 1);
    }
    yield [...rowsIn([unfinished]), ...(open ? [misfit(open.line)] : [])];
  }

  return {
    description: `a printed table, header on line ${drawing.line}`,
    line: drawing.line,
    names,
    rows: rows(),
    id: (cell) => readCellId(cell, options.ids),
    text: (cell) => cell,
  };
}

function tooLong(line: number): OperatorError {
  return new OperatorError(
    `Line ${line}: the row is longer than ${MAX_ROW_CHARACTERS} characters: print fewer columns.`,
  );
}
