import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { ADMIN_KEY, examples, startServer } from './support.ts';

test('the examples in docs/client.md print what their comments say', async () => {
  const server = await startServer();
  onTestFinished(server.stop);
  await server.createBoard({ mode: 'updown' }, 'posts');
  // The sources, because the package's own entry may be a build that is missing or old.
  const program = examples('js').replaceAll("'plaudit/client'", "'./src/client/index.ts'");
  const promised = [...program.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, output]) => output);
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import=tsx', '--input-type=module', '-e', program],
    {
      env: { PLAUDIT_URL: server.url, PLAUDIT_KEY: ADMIN_KEY },
      timeout: 60_000,
    },
  );
  expect(stdout.trimEnd().split('\n')).toEqual(promised);
});
