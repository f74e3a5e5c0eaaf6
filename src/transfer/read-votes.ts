import { OperatorError } from '../domain/errors.ts';
import { decode } from './decode.ts';
import { JSON_PREAMBLE, JSON_WRAPPER, jsonRecords, ndjsonRecords } from './json-records.ts';
import type { ReadOptions } from './options.ts';
import { peek } from './peek.ts';
import { readCsv } from './read-csv.ts';
import { readJson } from './read-json.ts';
import type { Row } from './rows.ts';
import { unpack } from './unpack.ts';

export type { ReadOptions } from './options.ts';
export type { FileVote, Row } from './rows.ts';

const MAX_CHUNK_ROWS = 500;
const HEAD_CHARACTERS = 65_536;

/**
 * Streams a file of votes in file order, reading no faster than the caller takes chunks.
 * A fault of one row is a `problem` row. A fault of the file throws `OperatorError`, possibly after some chunks.
 */
export async function* readVotes(input: AsyncIterable<Buffer>, options: ReadOptions): AsyncGenerator<Row[]> {
  const { head, all, close } = await peek(decode(unpack(input), options.encoding), HEAD_CHARACTERS);
  try {
    let pending: Row[] = [];
    for await (const rows of readRows(head.join('').slice(0, HEAD_CHARACTERS), all, options)) {
      pending = pending.concat(rows);
      while (pending.length >= MAX_CHUNK_ROWS) yield pending.splice(0, MAX_CHUNK_ROWS);
    }
    if (pending.length > 0) yield pending;
  } finally {
    await close();
  }
}

function readRows(head: string, text: AsyncIterable<string>, options: ReadOptions): AsyncIterable<Row[]> {
  // NDJSON has no header, so an empty file is how it spells no votes. Otherwise it is what a failed export leaves.
  if (head.trim() === '' && options.format !== 'ndjson') {
    throw new OperatorError('The file is empty: check the export that wrote it.');
  }
  const start = head.replace(JSON_PREAMBLE, '');
  const format = options.format ?? formatOf(start);
  if (format === 'csv' || format === 'tsv') return readCsv(head, text, options);
  const records = format === 'ndjson' ? ndjsonRecords(text) : jsonRecords(text, JSON_WRAPPER.test(start));
  return readJson(records, { ...options, format });
}

function formatOf(start: string): 'csv' | 'json' | 'ndjson' {
  // A bracket alone proves nothing: a title may be `[Export]`, and a first cell a GUID in braces.
  if (/^\[\s*(?:[{[\]/]|$)/.test(start) || JSON_WRAPPER.test(start) || /^\{ *\n/.test(start)) return 'json';
  if (!/^\{\s*(?:["'}]|\w+:)/.test(start)) return 'csv';
  return /^.*,\s*\n\s*"|^.*\}\s?\{"/.test(start) ? 'json' : 'ndjson';
}
