import { OperatorError } from '../domain/errors.ts';
import { ROLES } from './column-names.ts';
import { type Columns, candidates, chooseColumns, describeColumns, listColumns } from './columns.ts';
import { jsonCells, parseFields } from './json-fields.ts';
import type { JsonText } from './json-records.ts';
import type { ReadOptions } from './options.ts';
import { peek } from './peek.ts';
import { type Row, SAMPLE_ROWS } from './rows.ts';
import { VoteReader } from './vote-reader.ts';

/** Beyond this, only names that could hold part of a vote are kept: free-form members would grow without end. */
const MAX_KEPT_NAMES = 200;

interface JsonObject {
  line: number;
  fields: Map<string, unknown>;
}

export async function* readJson(records: AsyncIterable<JsonText[]>, options: ReadOptions): AsyncGenerator<Row[]> {
  const { head, all } = await peek(records, SAMPLE_ROWS);
  const parsed = head.flat().slice(0, SAMPLE_ROWS).map(parseRecord);
  const sample = parsed.filter((record) => 'fields' in record);
  const [first] = parsed;
  if (!first) return;
  if (sample.length === 0 && 'problem' in first) throw new OperatorError(`Line ${first.line}: ${first.problem}.`);

  const objects = new ObjectReader(sample, first.line, options);
  for await (const batch of all) {
    yield batch.map((text) => {
      const record = parseRecord(text);
      return 'fields' in record ? objects.read(record) : record;
    });
  }
}

function parseRecord({ line, text }: JsonText): JsonObject | { line: number; problem: string } {
  const fields = parseFields(text);
  return typeof fields === 'string' ? { line, problem: fields } : { line, fields };
}

/** Treats objects as rows of a table whose columns are all the names seen so far. */
class ObjectReader {
  private readonly known = new Set<string>();
  private names: string[] = [];
  private columns: Columns | undefined;
  private votes: VoteReader<unknown>;

  constructor(
    private readonly sample: JsonObject[],
    line: number,
    private readonly options: ReadOptions,
  ) {
    for (const object of sample) this.learnNames(object);
    this.votes = this.choose(line);
  }

  read(object: JsonObject): Row {
    if (this.learnNames(object)) this.votes = this.choose(object.line);
    return this.votes.read(this.cellsOf(object));
  }

  /** Says whether a new name could hold part of a vote, as an optional time does on its first appearance. */
  private learnNames({ fields }: JsonObject): boolean {
    let matters = false;
    for (const name of fields.keys()) {
      if (this.known.has(name)) continue;
      const isCandidate = ROLES.some((role) => candidates(['', name], role, this.options).includes(1));
      if (isCandidate || this.known.size < MAX_KEPT_NAMES) this.known.add(name);
      matters ||= isCandidate;
    }
    return matters;
  }

  private choose(line: number): VoteReader<unknown> {
    const names = [...this.known];
    const columns = chooseColumns(names, line, this.options);
    for (const role of ROLES) {
      const [before, now] = [this.columns?.[role], columns[role]];
      if (before === undefined || now === undefined || before === now) continue;
      throw new OperatorError(`Line ${line}: ${listColumns(names, [before, now])} compete: choose with --${role}.`);
    }
    if (ROLES.some((role) => this.columns?.[role] !== columns[role])) {
      this.options.onLayout?.(`${this.options.format?.toUpperCase()}; ${describeColumns(names, columns)}`);
    }
    this.names = names;
    this.columns = columns;
    const sample = this.sample.map((object) => this.cellsOf(object));
    return new VoteReader(names, columns, jsonCells, this.options, sample);
  }

  private cellsOf({ line, fields }: JsonObject) {
    return { line, cells: this.names.map((name) => fields.get(name)) };
  }
}
