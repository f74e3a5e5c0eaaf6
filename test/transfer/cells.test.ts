import { describe, expect, test } from 'vitest';
import { read } from './read.ts';

const column = (name, cells, options) =>
  read(`user,post,${name}\n${cells.map((cell) => `a,b,"${cell}"\n`).join('')}`, options);
const times = async (cells, options) =>
  (await column('at', cells, options)).map((vote) =>
    typeof vote.at === 'number' ? new Date(vote.at).toISOString() : vote,
  );

describe('values', () => {
  test.each([
    [1, ['1', '+1', '1.0', '1e0', '１', 'UP', 'Like', 'true', 'thumbs_up', '👍']],
    [-1, ['-1', '−1', '(1)', '1-', '-1,0', 'Down', 'dislike']],
    [0, ['0', '0.0', 'unlike', 'pass']],
  ])('the usual spellings of %i are read', async (value, cells) => {
    expect((await column('vote', cells)).map((vote) => vote.value)).toEqual(cells.map(() => value));
  });

  test.each(['', '2', '0.5', 'NaN', 'n/a', 'constructor'])('%j rejects its row', async (cell) => {
    expect(await column('vote', [cell])).toEqual([expect.stringMatching(/^2: the value .* is not a vote/)]);
  });

  test('a like board clears on false and rejects a down vote', async () => {
    expect(await column('liked', ['false', '-1'], { mode: 'like' })).toEqual([
      { voter: 'a', item: 'b', value: 0 },
      expect.stringMatching(/updown board/),
    ]);
  });

  test.each([
    ['vote', 'false'],
    ['is_upvote', '0'],
  ])('on an updown board, %s = %s needs --false-means', async (name, cell) => {
    await expect(column(name, [cell])).rejects.toThrow(/Line 2: .*--false-means/);
    expect(await column(name, [cell], { falseMeans: 'down' })).toMatchObject([{ value: -1 }]);
    expect(await column(name, [cell], { falseMeans: 'clear' })).toMatchObject([{ value: 0 }]);
  });

  test('a tally board reads counts from 1 to a million, and 1 where there is no column', async () => {
    const tally = { mode: 'tally' };
    const counts = await column(
      'count',
      ['3', '12.0', '1\u00a0000 000', '1000001', '0', '-1', '1.5', '1.000', ''],
      tally,
    );
    expect(counts.map((vote) => vote.count ?? 'rejected')).toEqual([3, 12, 1e6, ...Array(6).fill('rejected')]);
    expect(await read('user,post\na,b', tally)).toEqual([{ voter: 'a', item: 'b', count: 1 }]);
  });
});

describe('ids', () => {
  const items = async (cells, options) =>
    (await read(`user,post\n${cells.map((cell) => `a,"${cell}"\n`).join('')}`, options)).map((v) => v.item ?? v);

  test('are kept as written', async () => {
    const ids = ['007', '12e34', '1.5', '10.100.200.100', "'tis", ' padded ', 'e\u0301', '-5', '99999999999999999999'];
    expect(await items(ids)).toEqual(ids);
  });

  test.each(['7.3E+17', '7,3E+17', '1e+21', '12.0', '1,234', 'NULL', '\\N', '#REF!'])(
    '%s is rejected as damage unless --ids literal',
    async (id) => {
      expect(await items([id])).toEqual([expect.stringMatching(/^2: the item .*--ids literal/)]);
      expect(await items([id], { ids: 'literal' })).toEqual([id]);
    },
  );

  test('--ids integer undoes number formats, but not rounding', async () => {
    expect(await items(['12.0', '1,000', '1,234,000.00', '7.3E+17'], { ids: 'integer' })).toEqual([
      '12',
      '1000',
      '1234000',
      expect.stringMatching(/rounded/),
    ]);
  });

  test('a message carries no terminal control code', async () => {
    const [problem] = await items(['\x1b[31m\x9b']);
    expect(problem).toMatch(/control character/);
    expect(problem).not.toMatch(/\p{Cc}/u);
  });
});

describe('times', () => {
  test.each([
    '2024-03-25T14:15:00Z',
    '2024-03-25 14:15:00+00',
    '2024-03-25T19:45:00.000000+05:30',
    '2024-03-25 10:15 -0400',
    '2024-03-25 14:15:00 UTC',
    '2024-03-25 15:15:00 +0100 CET',
    '2024-03-25T15:15+01:00[Europe/Berlin]',
    '20240325T141500Z',
    'Mon, 25 Mar 2024 14:15:00 GMT',
    'Mon Mar 25 14:15:00 +0000 2024',
    'Mon Mar 25 2024 15:15:00 GMT+0100 (Central European Standard Time)',
    '1711376100',
    '1711376100.0',
    '1711376100000',
    '1.711376100000E+12',
    '1711376100000000',
    '1711376100000000000',
  ])('%s needs no flag, and --zone does not move it', async (cell) => {
    expect(await times([cell])).toEqual(['2024-03-25T14:15:00.000Z']);
    expect(await times([cell], { zone: 'Asia/Tokyo' })).toEqual(['2024-03-25T14:15:00.000Z']);
  });

  test.each([
    '2024-03-25 15:15:00',
    '2024/3/25 15:15',
    '25.03.2024 15:15',
    '3/25/2024 3:15 PM',
    '3/25/2024, 3:15:00\u202fpm',
    'March 25th, 2024 at 3:15 p.m.',
    '25-Mar-24 15:15',
    'Mon Mar 25 15:15:00 CET 2024',
    '20240325151500',
  ])('%s needs --zone', async (cell) => {
    await expect(times([cell])).rejects.toThrow(/Line 2: .*--zone/);
    expect(await times([cell], { zone: 'Europe/Berlin' })).toEqual(['2024-03-25T14:15:00.000Z']);
  });

  test('day and month are settled by the flag or by other rows, never by a guess', async () => {
    const zone = 'UTC';
    await expect(times(['01/02/2024'], { zone })).rejects.toThrow(/Line 2: .*"01\/02\/2024".*--day-order/);
    await expect(times(['25/03/24'], { zone })).rejects.toThrow(/--day-order/);
    await expect(times(['13/02/2024', '02/13/2024'], { zone })).rejects.toThrow(/Line 3: .*other rows are dmy/);
    expect(await times(['01/02/2024'], { zone, dayOrder: 'mdy' })).toEqual(['2024-01-02T00:00:00.000Z']);
    expect(await times(['24/02/01'], { zone, dayOrder: 'ymd' })).toEqual(['2024-02-01T00:00:00.000Z']);
    expect((await times(['01/02/2024', '13/02/2024'], { zone }))[0]).toBe('2024-02-01T00:00:00.000Z');
  });

  test('changes of the clocks are followed', async () => {
    const cells = ['2024-03-31 01:59', '2024-03-31 02:30', '2024-03-31 03:00', '2024-10-27 02:30', '2024-10-27 03:00'];
    expect(await times(cells, { zone: 'Europe/Berlin' })).toEqual([
      '2024-03-31T00:59:00.000Z',
      expect.stringMatching(/never occurred/),
      '2024-03-31T01:00:00.000Z',
      '2024-10-27T00:30:00.000Z',
      '2024-10-27T02:00:00.000Z',
    ]);
  });

  test('fractions, midnight and named units are exact', async () => {
    expect(await times(['1711376100.123', '2024-03-25T14:15:00,5Z', '2024-03-25 12:05 AM UTC'])).toEqual([
      '2024-03-25T14:15:00.123Z',
      '2024-03-25T14:15:00.500Z',
      '2024-03-25T00:05:00.000Z',
    ]);
    expect(await times(['45376.59375'], { timeUnit: 'excel', zone: 'UTC' })).toEqual(['2024-03-25T14:15:00.000Z']);
    expect(await times(['60'], { timeUnit: 's' })).toEqual(['1970-01-01T00:01:00.000Z']);
  });

  test('date and time columns are joined, and a name ending in UTC gives the zone', async () => {
    const at = Date.parse('2024-03-25T14:15Z');
    expect(await read('user,post,Date,Time\na,b,2024-03-25,14:15', { zone: 'UTC' })).toMatchObject([{ at }]);
    expect(await column('Created (UTC)', ['2024-03-25 14:15'])).toMatchObject([{ at }]);
  });

  test.each(['', 'NULL', '0000-00-00 00:00:00'])('%j means no time', async (cell) => {
    expect(await times([cell])).toEqual([{ voter: 'a', item: 'b', value: 1 }]);
  });

  test.each([
    ['2023-02-29T00:00Z', /calendar/],
    ['2024-03-25T25:00Z', /not a time/],
    ['2024-03-25T10:00+99:00', /not a time/],
    ['0024-03-25T10:00Z', /1970/],
    ['yesterday', /not a time/],
    ['########', /not a time/],
    ['1.71138E+12', /rounded/],
    ['45376.5', /--time-unit/],
  ])('%s rejects its row', async (cell, message) => {
    expect(await times([cell])).toEqual([expect.stringMatching(message)]);
  });
});
