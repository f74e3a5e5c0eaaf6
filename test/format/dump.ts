import { readFileSync } from 'node:fs';
import { pairs } from '../../src/domain/collections.ts';
import type { Service } from '../../src/service/service.ts';
import { mysqlDialect } from '../../src/stores/sql/mysql.ts';
import { postgresDialect } from '../../src/stores/sql/postgres.ts';

const FIXED_TABLES = ['migrations', 'installation', 'events', 'epochs', 'generations', 'checkpoints', 'dead_letters'];

/** Everything that an installation has stored, as statements and commands that need no product code to load. */
export async function dump({ stores: { sql, redis, prefix }, projections }: Service) {
  const own = projections.generations
    .all()
    .flatMap((generation) => Object.keys(generation.shapes).map((name) => generation.table(name)));
  const schema = {};
  for (const dialect of [mysqlDialect('mysql://unused'), postgresDialect('postgres://unused')]) {
    const migration = readFileSync(`migrations/${dialect.name}/001-log.sql`, 'utf8').replaceAll('{prefix}', prefix);
    schema[dialect.name] = [
      `CREATE TABLE ${prefix}_migrations (name VARCHAR(100) NOT NULL PRIMARY KEY)`,
      ...migration
        .replace(/^--.*/gm, '')
        .split(';')
        .map((statement) => statement.trim().replace(/\s+/g, ' '))
        .filter(Boolean),
      ...own.flatMap((table) => dialect.createTable(table)),
    ];
    await dialect.close();
  }
  const rows = [];
  for (const table of [...FIXED_TABLES.map((name) => `${prefix}_${name}`), ...own.map(({ name }) => name)]) {
    for (const row of await sql.query(`SELECT * FROM ${table}`)) rows.push({ table, row });
  }

  const commands = [];
  const read = (...command) => redis.call<string[]>(...command);
  for await (const keys of redis.scan(prefix, `${prefix}:*`)) {
    for (const key of keys.filter((name) => !/:(lock|cache):|\{control\}/.test(name))) {
      const type = String(await read('type', key));
      if (/:evicted:\d+$/.test(key)) {
        const bits = await redis.on(key, 'main', (connection) => connection.client.getBuffer(key));
        for (const [index, byte] of bits.entries())
          if (byte) commands.push(['BITFIELD', key, 'SET', 'u8', index * 8, byte]);
      } else if (type === 'string') commands.push(['SET', key, await read('get', key)]);
      else if (type === 'hash') commands.push(['HSET', key, ...Object.entries(await read('hgetall', key)).flat()]);
      else if (type === 'set') commands.push(['SADD', key, ...(await read('smembers', key))]);
      else if (type === 'zset')
        commands.push([
          'ZADD',
          key,
          ...pairs(await read('zrange', key, 0, -1, 'WITHSCORES')).flatMap((pair) => pair.reverse()),
        ]);
      else for (const [id, fields] of await read('xrange', key, '-', '+')) commands.push(['XADD', key, id, ...fields]);
    }
  }
  return { schema, rows, commands };
}
