import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { API_KEY } from './wrk.ts';

const MAX_CONNECTIONS = 1024;
const MAX_ANSWER_WAIT_MS = 30_000;

export interface Schedule {
  perSecond: number;
  seconds: number;
  /** The path to PUT. `dueAt` is on the clock of `performance.now()`. */
  path(index: number, dueAt: number): string;
  /** `ms` runs from when the request was due, so a stall counts against every request that it holds up. */
  onAnswer?(index: number, ms: number): void;
}

/** Sends at a fixed rate however slowly the answers come, which wrk cannot. Bare sockets keep it light. */
export async function sendOpenLoop(url: string, { perSecond, seconds, path, onAnswer }: Schedule): Promise<void> {
  const { hostname, port, host } = new URL(url);
  const head = ` HTTP/1.1\r\nHost: ${host}\r\nAuthorization: Bearer ${API_KEY}\r\nContent-Length: 0\r\n\r\n`;
  const total = Math.ceil(perSecond * seconds);
  const carrying = new Map<Socket, number>();
  const idle: Socket[] = [];
  const startedAt = performance.now();
  const dueAt = (index: number): number => startedAt + (index * 1000) / perSecond;
  let [sent, answered] = [0, 0];
  let failure: Error | undefined;

  function open(): Socket {
    const socket = connect({ host: hostname, port: Number(port), noDelay: true }).setEncoding('latin1');
    let text = '';
    socket.on('error', (error) => {
      failure = error;
    });
    return socket.on('data', (chunk) => {
      text += chunk;
      const bodyAt = text.indexOf('\r\n\r\n') + 4;
      if (bodyAt < 4 || text.length < bodyAt + Number(/content-length: (\d+)/i.exec(text)?.[1])) return;
      if (!text.startsWith('HTTP/1.1 200')) failure = new Error(`A like failed: ${text}`);
      const index = carrying.get(socket) ?? 0;
      onAnswer?.(index, performance.now() - dueAt(index));
      text = '';
      answered++;
      idle.push(socket);
    });
  }

  try {
    for (; answered < total; await sleep(1)) {
      if (failure) throw failure;
      const now = performance.now();
      if (now > dueAt(total) + MAX_ANSWER_WAIT_MS) throw new Error(`${total - answered} likes were never answered.`);
      for (; sent < total && dueAt(sent) <= now && (idle.length > 0 || carrying.size < MAX_CONNECTIONS); sent++) {
        const socket = idle.pop() ?? open();
        carrying.set(socket, sent);
        socket.write(`PUT ${path(sent, dueAt(sent))}${head}`);
      }
    }
    if (failure) throw failure;
  } finally {
    for (const socket of carrying.keys()) socket.destroy();
  }
}
