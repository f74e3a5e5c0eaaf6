import { createRequire } from 'node:module';
import type { RouteOptions } from 'fastify';
import { z } from 'zod';
import { problem } from '../schemas.ts';
import { jsonSchema } from './json-schema.ts';
import { operation, PROBLEMS } from './operation.ts';

const INTRODUCTION = `Likes, votes and rankings.

A **board** is a set of items with one set of rules. Items, voters, owners and scopes have your application's own ids;
percent-encode them in paths and queries. Every write returns a **position**, and a read with \`after=<position>\`
reflects that write.

Errors are RFC 9457 problems with a stable \`code\`. After a 4xx nothing has changed. After a 503 a retry is safe; on a
tally board it needs the same \`Idempotency-Key\`.`;

const BEARER = {
  type: 'http',
  scheme: 'bearer',
  description:
    "The admin key, an API key, or a voter's token: a JWT whose `sub` is the voter. " +
    'With no credential configured, Plaudit listens on loopback only and needs none.',
};

const RETRY_AFTER = { 'Retry-After': { description: 'Seconds to wait.', schema: { type: 'integer' } } };

function problemResponses(): Record<string, object> {
  const content = { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } };
  return Object.fromEntries(
    Object.entries(PROBLEMS).map(([status, description]) => [
      `Problem${status}`,
      { description, content, headers: status === '429' || status === '503' ? RETRY_AFTER : undefined },
    ]),
  );
}

export function openApiDocument(routes: readonly RouteOptions[]): object {
  const manifest = createRequire(import.meta.url)('plaudit/package.json');
  const { version, license } = z.object({ version: z.string(), license: z.string() }).parse(manifest);
  const paths: Record<string, object> = {};
  for (const route of routes) {
    const path = route.url.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [String(route.method).toLowerCase()]: operation(route) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Plaudit', version, description: INTRODUCTION, license: { name: license, identifier: license } },
    // Relative to this document, so that it holds behind a proxy that adds a path prefix.
    servers: [{ url: '.' }],
    tags: [...new Set(routes.flatMap(({ schema }) => schema?.tags ?? []))].map((name) => ({ name })),
    paths,
    components: {
      securitySchemes: { bearer: BEARER },
      schemas: { Problem: jsonSchema(problem, 'output') },
      responses: problemResponses(),
    },
  };
}
