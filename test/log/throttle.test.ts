import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Throttle } from '../../src/log/throttle.ts';

let now = 0;

vi.mock('node:timers/promises', () => ({
  setTimeout: async (ms: number) => {
    now += ms;
  },
}));
beforeEach(() => void vi.spyOn(performance, 'now').mockImplementation(() => now));
afterEach(() => void vi.restoreAllMocks());

/** The share of the time that goes to steps of 50 ms, each of which appends and replays so many events. */
async function shareBeside(eventsPerSecond: number, { appends = 0, replays = 0 } = {}) {
  let [steps, own] = [0, 0];
  now = 0;
  const heads = async () => [{ partition: 0, epoch: 1, recordedAt: 0, seq: own + (now * eventsPerSecond) / 1000 }];
  const throttle = new Throttle({ heads }, new AbortController().signal);
  for (; steps < 1000; steps++) {
    now += 50;
    own += appends;
    await throttle.rest(replays);
  }
  return (steps * 50) / now;
}

test('long work rests by the traffic, and not for its own events', async () => {
  expect(await shareBeside(0)).toBeCloseTo(1);
  expect(await shareBeside(0, { appends: 500 })).toBeGreaterThan(0.85);
  expect(await shareBeside(300)).toBeCloseTo(0.5);
  expect(await shareBeside(10_000, { appends: 500 })).toBeCloseTo(0.1);
});

test('a replay stays twice as fast as the log grows', async () => {
  expect(await shareBeside(10_000, { replays: 2500 })).toBeCloseTo(0.4);
});
