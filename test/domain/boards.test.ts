import { expect, test } from 'vitest';
import { boardRules, dayEnd } from '../../src/domain/boards.ts';

test.for([
  ['a half-hour offset', 'Asia/Kolkata', '2025-01-01T00:00Z', '2025-01-01T18:30Z'],
  ['midnight itself', 'UTC', '2024-02-28T00:00Z', '2024-02-29T00:00Z'],
  ['a midnight that is skipped', 'America/Santiago', '2024-09-07T12:00Z', '2024-09-08T04:00Z'],
  ['a midnight that occurs twice', 'America/Havana', '2024-11-02T12:00Z', '2024-11-03T04:00Z'],
  ['the hour between those two', 'America/Havana', '2024-11-03T04:30Z', '2024-11-04T05:00Z'],
  ['a last hour that occurs twice', 'America/Santiago', '2024-04-07T02:30Z', '2024-04-07T04:00Z'],
  ['a shift of half an hour', 'Australia/Lord_Howe', '2024-10-05T14:00Z', '2024-10-06T13:00Z'],
  ['a date that is skipped', 'Pacific/Apia', '2011-12-29T20:00Z', '2011-12-30T10:00Z'],
])("a day's end allows for %s", ([, zone, now, end]) => {
  expect(new Date(dayEnd(zone, Date.parse(now)))).toEqual(new Date(end));
});

test("a day's end is right after the clock has gone back", () => {
  const days = ['2025-03-02T12:00Z', '2025-03-01T12:00Z'].map((now) => dayEnd('UTC', Date.parse(now)));
  expect(days).toEqual([Date.UTC(2025, 2, 3), Date.UTC(2025, 2, 2)]);
});

test('a board must close after it opens', () => {
  expect(boardRules.safeParse({ mode: 'like', opensAt: 5, closesAt: 5 }).error?.issues).toMatchObject([
    { path: ['closesAt'] },
  ]);
});
