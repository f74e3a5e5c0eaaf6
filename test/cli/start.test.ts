import { once } from 'node:events';
import { expect, test } from 'vitest';
import { descendantsOf, living } from '../embedded/support.ts';
import { listeningCli, runCli } from '../support/cli.ts';
import { tempDir } from '../support/servers/index.ts';
import { until } from '../support/until.ts';

test('start keeps its votes over Ctrl-C and kill -9, and leaves no process behind', { timeout: 180_000 }, async () => {
  const env = { PLAUDIT_DATA_DIR: tempDir('start'), PLAUDIT_LEASE_MS: '1000', PLAUDIT_REDIS_TIMEOUT_MS: '20000' };

  const first = await listeningCli(['start'], env);
  const suggested = await until(() => /curl -X PUT '(.*)'/.exec(first.output.stdout)?.[1]);
  expect((await fetch(suggested, { method: 'PUT' })).ok).toBe(true);
  const stores = await descendantsOf(first.child.pid as number);
  expect(stores.length).toBeGreaterThanOrEqual(2);
  first.child.kill('SIGINT');
  expect(await first.ended).toMatchObject({ code: 0 });
  expect(await living(stores)).toEqual([]);

  const second = await listeningCli(['start'], env);
  expect(await second.board('posts').vote('post-1', 'user-1')).toMatchObject({ changed: false });
  expect(await second.board('posts').vote('post-1', 'user-2')).toMatchObject({ changed: true });
  const orphans = await descendantsOf(second.child.pid as number);
  second.child.kill('SIGKILL');
  await once(second.child, 'exit');

  const third = await listeningCli(['start'], env);
  expect(await living(orphans)).toEqual([]);
  expect(await third.board('posts').vote('post-1', 'user-2')).toMatchObject({ changed: false });
  // Another command finds the running stores through the data folder.
  expect(await runCli(['export', '--board', 'posts', '--what', 'counts'], env)).toMatchObject({
    code: 0,
    stdout: 'item,up,down,score\npost-1,2,0,2\n',
  });
  third.child.kill('SIGTERM');
  expect(await third.ended).toMatchObject({ code: 0 });
});
