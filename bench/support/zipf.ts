import { nth, range } from '../../src/domain/collections.ts';

const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Maps 0, 1, 2, … to item indexes from 0, with Zipf popularity and the same result every time. */
export function zipf(items: number): (n: number) => number {
  let total = 0;
  const cumulative = range(items).map((index) => {
    total += 1 / (index + 1);
    return total;
  });
  return (n) => {
    const wanted = ((n * GOLDEN_RATIO) % 1) * total;
    let [low, high] = [0, items - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (nth(cumulative, middle) < wanted) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}
