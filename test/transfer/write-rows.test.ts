import { Writable } from 'node:stream';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { idProblem } from '../../src/domain/ids.ts';
import { writeRows } from '../../src/transfer/write-rows.ts';
import { read } from './read.ts';

async function written(rows, options) {
  const parts = [];
  const output = new Writable({
    write(part, _encoding, done) {
      parts.push(part);
      done();
    },
  });
  async function* chunks() {
    yield rows;
  }
  await writeRows(chunks(), options, output);
  expect(output.writableEnded).toBe(false);
  return Buffer.concat(parts).toString();
}

const AWKWARD = [
  ...'=+-@\'",;|\\ ＝\u00a0\u180e\u2003\u2028\u200b\u3000\uFEFF\uFFFD{[',
  ...'7.3E+17 12.0 1,234 NULL \\N #N/A Total ="1" ``` // sep= item voter 007 a 👍'.split(' '),
];
const id = fc
  .oneof(
    { weight: 4, arbitrary: fc.string({ unit: fc.constantFrom(...AWKWARD), minLength: 1, maxLength: 4 }) },
    { weight: 1, arbitrary: fc.string({ unit: 'binary', minLength: 1, maxLength: 60 }) },
  )
  .filter((text) => idProblem(text) === undefined);
const at = fc.integer({ min: 0, max: Date.UTC(2100, 0) });
const RUNS = { seed: 7, numRuns: 100 };

test.each([
  ['csv', 'updown', 'value', fc.constantFrom(1, -1, 0)],
  ['csv', 'tally', 'count', fc.integer({ min: 1, max: 1_000_000 })],
  ['ndjson', 'updown', 'value', fc.constantFrom(1, -1, 0)],
  ['ndjson', 'tally', 'count', fc.integer({ min: 1, max: 1_000_000 })],
])('votes exported as %s from a %s board read back the same', async (format, mode, amount, amounts) => {
  const vote = fc.record({ item: id, voter: id, [amount]: amounts, at }, { noNullPrototype: true });
  const property = fc.asyncProperty(fc.array(vote, { minLength: 1, maxLength: 60, size: 'max' }), async (votes) => {
    const rows = votes.map((each) => ({ ...each, at: new Date(each.at).toISOString() }));
    const file = await written(rows, { format, columns: ['item', 'voter', amount, 'at'] });
    expect(await read(file, { mode })).toEqual(votes);
  });
  await fc.assert(property, RUNS);
});

test('no cell starts a formula, whether a spreadsheet splits at commas or at semicolons', async () => {
  const property = fc.asyncProperty(fc.array(id, { maxLength: 60, size: 'max' }), async (ids) => {
    const rows = ids.map((item) => ({ item, voter: item }));
    const file = await written(rows, { format: 'csv', columns: ['item', 'voter'] });
    for (const cell of [...parse(file).flat(), ...file.split(/[;\n]/)]) expect(cell).not.toMatch(/^["\s]*[=+\-@]/);
  });
  await fc.assert(property, RUNS);
});

test('only the named columns are written, in order, and numbers stay numbers', async () => {
  const rows = [{ secret: 1, c: null, b: -1, a: '-1', d: true }];
  const columns = ['a', 'b', 'c', 'd', 'e'];
  expect(await written(rows, { format: 'csv', columns })).toBe("a,b,c,d,e\n'-1,-1,,true,\n");
  expect(await written(rows, { format: 'ndjson', columns })).toBe('{"a":"-1","b":-1,"c":null,"d":true}\n');
});

test.each(['csv', 'ndjson'])('an empty board exported as %s reads back as no votes', async (format) => {
  expect(await read(await written([], { format, columns: ['item', 'voter'] }), { format })).toEqual([]);
});

test('a slow output holds the source back, and a broken one ends it', async () => {
  let given = 0;
  let taken = 0;
  let mostAhead = 0;
  let closed = false;
  async function* endless() {
    try {
      for (; ; given++) yield [{ item: 'a' }];
    } finally {
      closed = true;
    }
  }
  const output = new Writable({
    highWaterMark: 1,
    write(_part, _encoding, done) {
      mostAhead = Math.max(mostAhead, given - taken++);
      setImmediate(done, taken === 100 ? new Error('pipe closed') : undefined);
    },
  });
  await expect(writeRows(endless(), { format: 'csv', columns: ['item'] }, output)).rejects.toThrow('pipe closed');
  expect(mostAhead).toBeLessThan(3);
  await expect.poll(() => closed).toBe(true);
});
