/** Reads the first `length` bytes, characters or rows of a stream, and gives back a stream that still starts with them. */
export async function peek<Chunk extends { length: number }>(
  source: AsyncIterable<Chunk>,
  length: number,
): Promise<{ head: Chunk[]; all: AsyncIterable<Chunk>; close: () => Promise<unknown> }> {
  const iterator = source[Symbol.asyncIterator]();
  const head: Chunk[] = [];
  let ended = false;
  for (let seen = 0; seen < length; ) {
    const next = await iterator.next();
    if (next.done) {
      ended = true;
      break;
    }
    head.push(next.value);
    seen += next.value.length;
  }
  async function* all() {
    yield* head;
    if (!ended) yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head, all: all(), close: async () => iterator.return?.() };
}
