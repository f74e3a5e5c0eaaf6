import { expect, test } from 'vitest';
import { MAX_SUBJECTS, Positions, REMEMBER_MS } from '../../src/client/positions.ts';
import { decodePositions, encodePositions } from '../../src/domain/positions.ts';

const at = (partition: number, epoch: number, seq: number) => ({ partition, epoch, seq });

test("positions merge to each partition's furthest, and a later epoch outranks a higher sequence number", () => {
  const positions = new Positions();
  positions.remember(['a'], encodePositions([at(0, 1, 10), at(1, 1, 90)]));
  positions.remember(['a'], encodePositions([at(0, 1, 9)]));
  positions.remember(['b'], encodePositions([at(1, 2, 80)]));
  expect(decodePositions(positions.recall(['a', 'b']))).toEqual([at(0, 1, 10), at(1, 2, 80)]);
  expect(positions.recall(['c'])).toBeUndefined();
});

test('a position is forgotten after a while, even when its subject goes on writing elsewhere', () => {
  let now = 0;
  const positions = new Positions(() => now);
  positions.remember(['a'], '0.1.5');
  now = REMEMBER_MS - 1;
  positions.remember(['a'], '1.1.7');
  expect(positions.recall(['a'])).toBe('0.1.5_1.1.7');
  now++;
  expect(positions.recall(['a'])).toBe('1.1.7');
});

test('at its ceiling the memory drops whoever wrote longest ago', () => {
  const positions = new Positions(() => 0);
  for (let voter = 0; voter < MAX_SUBJECTS; voter++) positions.remember([`v${voter}`], '0.1.1');
  positions.remember(['v0', 'new'], '0.1.2');
  expect(['v0', 'v1', 'v2', 'new'].map((voter) => positions.recall([voter]))).toEqual([
    '0.1.2',
    undefined,
    '0.1.1',
    '0.1.2',
  ]);
});
