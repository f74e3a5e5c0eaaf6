// The child process that holds the embedded PostgreSQL.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { z } from 'zod';
import { Backend } from './backend.ts';
import { serveConnection } from './connection.ts';
import { openDatabase } from './database.ts';
import { startUpkeep } from './upkeep.ts';

const MAX_CONNECTIONS = 500;

const { dir, port, password } = z
  .object({ dir: z.string(), port: z.int(), password: z.string() })
  .parse(JSON.parse(process.env.PLAUDIT_PGLITE ?? '{}'));

// Where the only backend has failed there is nothing to carry on with. The parent starts a new one, which recovers.
function crash(reason: unknown): never {
  console.error(reason instanceof Error ? reason.message : reason);
  process.exit(1);
}

const database = await openDatabase(dir, crash).catch(crash);
const backend = new Backend(database, crash);
const { rows: settings } = await database.query<{ name: string; setting: string }>(
  `SELECT name, setting FROM pg_settings WHERE name IN
     ('server_version', 'server_encoding', 'client_encoding', 'DateStyle', 'TimeZone', 'integer_datetimes',
      'standard_conforming_strings')`,
);
startUpkeep(backend, database);

const server = createServer({ noDelay: true }, (socket) => void serveConnection(socket, backend, password, settings));
server.maxConnections = MAX_CONNECTIONS;
await once(server.listen(port, '127.0.0.1'), 'listening').catch(crash);

let closing = false;
process.on('SIGTERM', () => {
  if (closing) return;
  closing = true;
  server.close();
  backend.close().then(() => process.exit(0), crash);
});
