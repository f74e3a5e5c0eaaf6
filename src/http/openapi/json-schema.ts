import { z } from 'zod';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** OpenAPI 3.1 uses JSON Schema 2020-12, which Zod writes. A request is described as it is before parsing. */
export function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  const { $schema: _, ...described } = z.toJSONSchema(schema, {
    io,
    override: ({ jsonSchema }) => {
      // Answers may gain fields, and a generated client must not break when they do.
      if (io === 'output' && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  return described;
}

/** Fastify gives null for a missing body, so that is how a route's schema allows one. Callers just leave it out. */
export function requestBody(body: z.ZodType, example: unknown): object {
  let given: z.core.$ZodType = body;
  while (given instanceof z.ZodOptional || given instanceof z.ZodNullable) given = given.unwrap();
  const schema = jsonSchema(given instanceof z.ZodType ? given : body, 'input');
  return { required: given === body, content: { 'application/json': { schema, example } } };
}

export function parameters(place: 'path' | 'query', container: unknown): object[] {
  if (!(container instanceof z.ZodType)) return [];
  const { properties = {}, required = [] } = jsonSchema(container, 'input');
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = typeof property === 'object' ? property : {};
    // "One string or several" is what a repeatable parameter looks like after parsing. In a URL it is just an array.
    const repeatable = schema.anyOf?.find(({ type }) => type === 'array');
    return { name, in: place, required: required.includes(name), description, schema: repeatable ?? schema };
  });
}
