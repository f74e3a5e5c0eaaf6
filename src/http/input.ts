import { isUtf8 } from 'node:buffer';
import type { FastifySchemaCompiler } from 'fastify';
import type { z } from 'zod';
import { messageOf, Refusal } from '../domain/errors.ts';

const MAX_NESTING = 32;
const MAX_ISSUES_SHOWN = 5;
const MAX_DETAIL_CHARACTERS = 1000;
const MAX_REMEMBERED_CHARACTERS = 64;
/** For each route. */
const MAX_REMEMBERED_QUERIES = 200;

function nestsTooDeeply(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (depth === MAX_NESTING) return true;
  for (const key in value) if (nestsTooDeeply(Reflect.get(value, key), depth + 1)) return true;
  return false;
}

/** An empty body is no body, whatever its type: many clients label every PUT as JSON. */
export function parseBody(contentType: string | undefined, bytes: Buffer): unknown {
  if (bytes.length === 0) return undefined;
  if (!/^application\/(\S+\+)?json\s*(;|$)/i.test(contentType ?? '')) {
    throw new Refusal('unsupported_media_type', 'Send the body as Content-Type: application/json.');
  }
  // Decoding would turn the bad bytes into U+FFFD, and two ids into one.
  if (!isUtf8(bytes)) throw new Refusal('invalid_request', 'The body is not valid UTF-8. Encode it as UTF-8.');
  let body: unknown;
  try {
    body = JSON.parse(bytes.toString().replace(/^\ufeff/, ''));
  } catch (error) {
    throw new Refusal('invalid_request', `The body is not valid JSON: ${messageOf(error)}`);
  }
  if (nestsTooDeeply(body, 0))
    throw new Refusal('invalid_request', `The body nests more than ${MAX_NESTING} levels deep. Flatten it.`);
  return body;
}

/** Names each field at fault. */
export function invalid(error: z.ZodError, part: string): Refusal {
  const faults = error.issues
    .slice(0, MAX_ISSUES_SHOWN)
    .map(({ path, message }) => `${path.join('.') || part}: ${message}`);
  return new Refusal('invalid_request', faults.join('; ').slice(0, MAX_DETAIL_CHARACTERS));
}

/** Names a query that is short enough to be a common one, such as none or `order=hot`. */
function nameOfShort(query: Record<string, unknown>): string | undefined {
  let name = '';
  for (const key in query) {
    const text = query[key];
    if (typeof text !== 'string' || name.length + key.length + text.length > MAX_REMEMBERED_CHARACTERS)
      return undefined;
    name += `${key.length} ${text.length} ${key}${text}`;
  }
  return name;
}

export const validatorCompiler: FastifySchemaCompiler<z.ZodType> = ({ schema, httpPart = 'request' }) => {
  const validate = (data: unknown): { value: unknown } | { error: Refusal } => {
    const result = schema.safeParse(data);
    return result.success ? { value: result.data } : { error: invalid(result.error, httpPart) };
  };
  if (httpPart !== 'querystring') return validate;
  // A schema costs by the parameters that it declares, however few are given. No query's schema reads a clock.
  const remembered = new Map<string, { value: unknown }>();
  return (query) => {
    const name = nameOfShort(query);
    const known = name === undefined ? undefined : remembered.get(name);
    if (known) return known;
    const result = validate(query);
    if (name === undefined || 'error' in result) return result;
    if (remembered.size === MAX_REMEMBERED_QUERIES) remembered.clear();
    remembered.set(name, { value: Object.freeze(result.value) });
    return result;
  };
};
