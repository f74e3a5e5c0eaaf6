import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { Connection } from '../../src/stores/redis/connection.ts';
import { Script } from '../../src/stores/redis/script.ts';
import { owned } from '../faults/support.ts';
import { startCluster, startRedis } from '../support/servers/index.ts';
import { tempDir } from '../support/servers/temp-dir.ts';

const SOURCE = `#!lua
local place = 0
-- #each call
place = place + 1
if ARGV[1] == 'nothing' then return nil end
if ARGV[1] == 'throw' then return #nil end
return { place, redis.call('INCRBY', KEYS[1] .. 'n', ARGV[1]), #ARGV }
`;

async function scriptOn(server) {
  const file = join(tempDir('bundles'), 'count.lua');
  await writeFile(file, SOURCE);
  const script = new Script(pathToFileURL(file), ([amount]) => (amount === 1000 ? 5000 : 1));
  const connection = await Connection.open({ host: '127.0.0.1', port: server.port }, 20_000);
  onTestFinished(() => connection.close());
  return { connection, run: (prefix, ...args) => connection.run(script, prefix, ...args).catch(String) };
}

test("a tick's calls share one run up to a ceiling, keep their order, and fail one by one", async () => {
  const { connection, run } = await scriptOn(await owned(startRedis()));

  expect(
    await Promise.all([run('a', 1, ''), run('b', 'x'), run('a', 'nothing'), run('a', 'throw'), run('a', 2)]),
  ).toEqual([[1, 1, 2], expect.stringMatching(/not an integer/), null, expect.stringMatching(/length/), [5, 3, 1]]);
  expect(await Promise.all([run('a', 1), run('a', 1000), connection.call('get', 'an'), run('a', 1)])).toEqual([
    [1, 4, 1],
    [1, 1004, 1],
    '1004',
    [1, 1005, 1],
  ]);
});

test('a server that refuses keys of several slots gets them apart, even if it was not known to', async () => {
  const [server] = (await owned(startCluster({ masters: 1, replicas: 0 }))).nodes;
  const { connection, run } = await scriptOn(server);
  const places = async () => (await Promise.all([run('{a}', 1), run('{b}', 1), run('{a}', 1)])).map(([place]) => place);

  expect(await places()).toEqual([1, 1, 2]);
  connection.bundles.oneSlotOnly = false;
  expect(await places()).toEqual([1, 1, 1]);
  expect(await places()).toEqual([1, 1, 2]);
  expect(await connection.call('get', '{a}n')).toBe('6');
});
