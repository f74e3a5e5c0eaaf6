// One client's connection. `@electric-sql/pglite-socket` is not used for this: it takes turns message by message, so
// one client's Bind can meet another's Parse, and it asks for no password.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';
import { MAX_IDLE_TRANSACTION_SECONDS } from '../../sql/dialect.ts';
import type { Backend } from './backend.ts';
import { Fatal, MessageReader, message, readyForQuery, typeOf } from './wire.ts';

const LOGIN_TIMEOUT_MS = 30_000;
const MAX_LOGIN_BYTES = 10_000;
const MAX_REQUEST_BYTES = 256 * 1024 * 1024;

const PROTOCOL_3_0 = 196_608;
const ENCRYPTION_REQUESTS = [80_877_103, 80_877_104];
const AUTHENTICATION = { ok: 0, cleartextPassword: 3 };

/** Query, Sync and Flush: the client now waits for an answer. */
const ENDS_REQUEST = ['Q', 'S', 'H'];
/** Parse, Bind, Describe, Execute and Close. */
const CONTINUES_REQUEST = ['P', 'B', 'D', 'E', 'C'];

type Settings = { name: string; setting: string }[];

export async function serveConnection(socket: Socket, backend: Backend, password: string, settings: Settings) {
  // The reader reports it.
  socket.on('error', () => undefined);
  const reader = new MessageReader(socket);
  try {
    await within(LOGIN_TIMEOUT_MS, logIn(socket, reader, password), () => new Fatal('57014', 'login timed out'));
    const parameters = settings.map(({ name, setting }) => message('S', name, setting));
    socket.write(Buffer.concat([message('R', AUTHENTICATION.ok), ...parameters, readyForQuery('I')]));
    for (;;) {
      // A request is read whole before the turn is taken, so a slow sender holds up nobody.
      const first = await readRequest(reader);
      await backend.exclusively(async () => {
        if (socket.destroyed) return;
        socket.write(await backend.execute(first));
        while (!backend.idle) {
          const next = await within(MAX_IDLE_TRANSACTION_SECONDS * 1000, readRequest(reader), idleTooLong);
          socket.write(await backend.execute(next));
        }
      });
    }
  } catch (error) {
    if (error instanceof Fatal) socket.write(error.toMessage());
    socket.destroySoon();
  }
}

/** Everyone waits for an open transaction, so one whose client is paused must not stay open. */
const idleTooLong = () => new Fatal('25P03', 'terminating connection due to idle-in-transaction timeout');

async function logIn(socket: Socket, reader: MessageReader, password: string): Promise<void> {
  for (;;) {
    const opening = await reader.next(MAX_LOGIN_BYTES, { typed: false });
    const code = opening.readInt32BE(4);
    if (code === PROTOCOL_3_0) break;
    if (!ENCRYPTION_REQUESTS.includes(code)) throw new Fatal('0A000', 'only protocol 3.0 is spoken here');
    socket.write('N');
  }
  socket.write(message('R', AUTHENTICATION.cleartextPassword));
  const digest = (bytes: Buffer) => createHash('sha256').update(bytes).digest();
  if (!timingSafeEqual(digest(await reader.next(MAX_LOGIN_BYTES)), digest(message('p', password)))) {
    throw new Fatal('28P01', 'password authentication failed');
  }
}

async function readRequest(reader: MessageReader): Promise<Buffer> {
  const frames: Buffer[] = [];
  for (let room = MAX_REQUEST_BYTES; ; ) {
    const frame = await reader.next(room);
    const type = typeOf(frame);
    frames.push(frame);
    room -= frame.length;
    if (ENDS_REQUEST.includes(type)) return Buffer.concat(frames);
    if (type === 'X') throw new Error('the client has said goodbye');
    if (!CONTINUES_REQUEST.includes(type)) throw new Fatal('0A000', `messages of type ${type} are not supported here`);
  }
}

async function within<T>(ms: number, work: Promise<T>, late: () => Fatal): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const expired = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(late()), ms);
  });
  return Promise.race([work, expired]).finally(() => clearTimeout(timer));
}
