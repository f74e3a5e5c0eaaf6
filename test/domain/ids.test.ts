import { expect, test } from 'vitest';
import { boardName, idProblem, spread } from '../../src/domain/ids.ts';

test('the length of an id is counted in bytes', () => {
  for (const [character, fit] of [
    ['a', 255],
    ['é', 127],
    ['語', 85],
    ['👍', 63],
  ]) {
    expect(idProblem(character.repeat(fit))).toBeUndefined();
    expect(idProblem(character.repeat(fit + 1))).toMatch('255 bytes');
  }
});

test('a board name holds nothing that has a meaning in a key or a URL', () => {
  const names = ['a', '0', 'idol-2027_b', 'x'.repeat(64), 'x'.repeat(65), '', '-a', 'A', 'a:b', '{a}', 'a\n', 'a.b'];
  expect(names.filter((name) => boardName.safeParse(name).success)).toEqual(names.slice(0, 4));
});

test("an id's partition is part of the stored format, and never changes", () => {
  expect(['u1', 'u2', '42', 'é', '👍'].map((id) => spread(id, 256))).toEqual([23, 112, 189, 105, 127]);
});

test('consecutive ids spread evenly', () => {
  const sizes = new Array(16).fill(0);
  for (let id = 0; id < 16_000; id++) sizes[spread(String(id), 16)]++;
  expect(sizes.filter((size) => Math.abs(size - 1000) > 120)).toEqual([]);
});
