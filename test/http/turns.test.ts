import { expect, test } from 'vitest';
import { Turns } from '../../src/http/turns.ts';
import { until } from '../support/until.ts';

test('work takes turns in order, a failure ends its turn, and a stall lets everybody in', async () => {
  const turns = new Turns(2);
  const started = [];
  const take = (name) => turns.take(() => new Promise((end, fail) => started.push({ name, end, fail }))).catch(String);
  const taken = ['a', 'b', 'c', 'd', 'e'].map(take);
  const names = () => started.map(({ name }) => name).join('');

  expect(names()).toBe('ab');
  started[0].fail('no');
  expect(await taken[0]).toBe('no');
  expect(names()).toBe('abc');
  await until(() => names() === 'abcde');
});
