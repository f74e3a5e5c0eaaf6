import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { whenStoresAreUp } from '../../src/app/connect.ts';
import { createLogger } from '../../src/app/logger.ts';
import { Connection } from '../../src/stores/redis/connection.ts';
import { installation } from '../support/plaudit.ts';

test('a start whose connection to Redis is cut between two commands tries again', async () => {
  const { options } = new Redis(installation().REDIS_URL, { lazyConnect: true });
  let attempts = 0;
  const open = async () => {
    const connection = await Connection.open(options, 20_000);
    if (++attempts === 1) connection.client.stream.destroy();
    return connection.call('ping').finally(() => connection.close());
  };

  expect(await whenStoresAreUp(createLogger('error'), new AbortController().signal, open)).toBe('PONG');
  expect(attempts).toBe(2);
});
