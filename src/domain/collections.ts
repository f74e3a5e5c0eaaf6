export function range(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

export function chunks<T>(values: readonly T[], size: number): T[][] {
  return range(Math.ceil(values.length / size)).map((index) => values.slice(index * size, (index + 1) * size));
}

/** The map's value for a key, created on first use. */
export function entryOf<K, V>(map: Map<K, V>, key: K, create: () => V): V {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

export function groupBy<T, K>(values: Iterable<T>, keyOf: (value: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const value of values) entryOf(groups, keyOf(value), (): T[] => []).push(value);
  return groups;
}

/** An element that the caller knows to exist. */
export function nth<T>(values: readonly T[], index: number): T {
  const value = values.at(index);
  if (value === undefined) throw new RangeError(`No element ${index} among ${values.length}`);
  return value;
}

/** Redis answers many commands with alternating names and values. */
export function pairs(flat: readonly string[]): [string, string][] {
  return range(flat.length / 2).map((index) => [nth(flat, 2 * index), nth(flat, 2 * index + 1)]);
}

/** Splits at the first `separator`. */
export function splitOnce(text: string, separator: string): [string, string] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, ''] : [text.slice(0, index), text.slice(index + separator.length)];
}
