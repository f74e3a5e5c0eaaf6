import { z } from 'zod';

export const MAX_ID_BYTES = 255;

// Keys and cursors use control characters as separators, which is safe because no id holds one.
const CONTROL_CHARACTER = /\p{Cc}/u;

/** Says what is wrong with an id, or nothing when it is valid. */
export function idProblem(id: string): string | undefined {
  if (id === '') return 'is empty: send 1 to 255 bytes';
  if (id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES) {
    return `is longer than ${MAX_ID_BYTES} bytes: send a shorter id or a hash of it`;
  }
  if (CONTROL_CHARACTER.test(id)) return 'holds a control character: remove it';
  if (!id.isWellFormed()) return 'holds half of a surrogate pair: send well-formed Unicode';
  if (id === '.' || id === '..') return 'cannot be "." or "..", which URLs drop: choose another id';
  return undefined;
}

/** An id in a path, a query or a header. */
export const textId = z
  .string({ error: 'must be given once, as text' })
  .refine((id) => idProblem(id) === undefined, { error: (issue) => idProblem(String(issue.input)) })
  .meta({ description: '1 to 255 bytes of Unicode, without control characters' });

/** An id in JSON, where a safe integer stands for its decimal string. */
export const jsonId = z
  .union([z.string(), z.number()], { error: 'is required, as a string or an integer' })
  .transform((id, context) => {
    const problem =
      typeof id === 'string'
        ? idProblem(id)
        : Number.isSafeInteger(id)
          ? undefined
          : 'is a number that JSON cannot carry exactly: send it as a string';
    if (problem) context.issues.push({ code: 'custom', message: problem, input: id });
    return String(id);
  });

export const boardName = z.string().regex(/^[a-z0-9][a-z0-9_-]{0,63}$/, {
  error: 'must be 1 to 64 of a-z, 0-9, "_" and "-", starting with a letter or digit',
});

/**
 * Which of `count` partitions or shards an id belongs to: FNV-1a over UTF-16 code units, then Murmur3's finalizer.
 * Part of the stored format: changing it would strand every voter's state.
 */
export function spread(id: string, count: number): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) % count;
}

/** Orders ids by their UTF-8 bytes, as Redis and both databases do. */
export function compareIds(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
