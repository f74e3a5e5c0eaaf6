import { join } from 'node:path';
import { run } from '../../../src/stores/embedded/run.ts';
import { binary } from './binaries.ts';
import { START_TIMEOUT_MS } from './server.ts';
import { tempDir } from './temp-dir.ts';

let made: Promise<{ certFile: string; keyFile: string }> | undefined;

/** One self-signed certificate for 127.0.0.1 and localhost, which is its own authority. */
export function certificate() {
  made ??= binary('openssl').then(async ({ path, env }) => {
    const dir = tempDir('tls');
    const [certFile, keyFile] = [join(dir, 'cert.pem'), join(dir, 'key.pem')];
    const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost'.split(' ');
    const names = ['-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
    await run(path, [...request, ...names, '-out', certFile, '-keyout', keyFile], { env, timeoutMs: START_TIMEOUT_MS });
    return { certFile, keyFile };
  });
  return made;
}
