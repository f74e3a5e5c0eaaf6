import { hash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';

const JAVASCRIPT = 'text/javascript; charset=utf-8';
const CONTENT_TYPES: Record<string, string> = {
  '.css': 'text/css; charset=utf-8',
  '.html': 'text/html; charset=utf-8',
  '.js': JAVASCRIPT,
  '.json': 'application/json; charset=utf-8',
  '.png': 'image/png',
  '.svg': 'image/svg+xml',
  '.ts': JAVASCRIPT,
};

export interface Asset {
  /** Its extension gives the content type. */
  name: string;
  load(): Promise<string | Uint8Array>;
}

interface Loaded {
  plain: Buffer;
  gzipped: Buffer;
  etag: string;
}

let lastBundle: Promise<unknown> = Promise.resolve();

/** One at a time, so that esbuild's child process can be stopped after each instead of staying with the API. */
function bundle(source: string): Promise<string> {
  const bundled = lastBundle.then(async () => {
    const esbuild = await import('esbuild');
    try {
      const { outputFiles } = await esbuild.build({
        // The compiled package holds a .js file in the place of each .ts file.
        entryPoints: [existsSync(source) ? source : source.replace(/\.ts$/, '.js')],
        bundle: true,
        format: 'esm',
        target: 'es2022',
        minify: true,
        write: false,
        logLevel: 'silent',
      });
      return outputFiles.map(({ text }) => text).join('');
    } finally {
      await esbuild.stop();
    }
  });
  lastBundle = bundled.catch(() => {});
  return bundled;
}

/** A file as it is, or, for a name that ends in `.ts`, that module and its imports as one ES module for browsers. */
function fileAsset(file: URL): Asset {
  const name = fileURLToPath(file);
  return { name, load: () => (name.endsWith('.ts') ? bundle(name) : readFile(name)) };
}

/** A route handler for a file (see `fileAsset`) or for generated content. Nothing is loaded until it is asked for. */
export function serveAsset(
  source: URL | Asset,
  headers: Record<string, string> = {},
): (request: FastifyRequest, reply: FastifyReply) => Promise<FastifyReply> {
  const asset = source instanceof URL ? fileAsset(source) : source;
  const type = CONTENT_TYPES[extname(asset.name)];
  if (!type) throw new Error(`${asset.name} has no known content type. Add its extension to CONTENT_TYPES.`);
  let loading: Promise<Loaded> | undefined;

  async function load(): Promise<Loaded> {
    const plain = Buffer.from(await asset.load());
    // Weak, because the same tag stands for both encodings.
    return { plain, gzipped: await promisify(gzip)(plain), etag: `W/"${hash('sha1', plain, 'base64url')}"` };
  }

  return async (request, reply) => {
    loading ??= load().catch((error) => {
      loading = undefined;
      throw error;
    });
    const { plain, gzipped, etag } = await loading;
    const vary = [reply.getHeader('vary') ?? [], 'Accept-Encoding'].flat().join(', ');
    reply.headers({ etag, vary, 'cache-control': 'no-cache', 'x-content-type-options': 'nosniff', ...headers });
    if (request.headers['if-none-match']?.includes(etag)) return reply.code(304).send();
    reply.type(type);
    const takesGzip = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(request.headers['accept-encoding'] ?? '');
    return takesGzip ? reply.header('content-encoding', 'gzip').send(gzipped) : reply.send(plain);
  };
}
