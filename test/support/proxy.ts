import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

type Direction = 'requests' | 'replies';
type Directions = Direction | 'both';

interface Link {
  /** The socket that each direction is read from. */
  from: Record<Direction, Socket>;
  /** Bytes were dropped, so whatever followed would be out of step with the protocol. */
  damaged: boolean;
  cutOnReply?: Cut;
}

interface Cut {
  at: 'before-reply' | 'mid-reply';
  matching?: string | RegExp;
  done(): void;
}

const DIRECTIONS: Direction[] = ['requests', 'replies'];
const each = (directions: Directions) => (directions === 'both' ? DIRECTIONS : [directions]);

export type FaultProxy = Awaited<ReturnType<typeof startProxy>>;

/** A TCP proxy that injects faults, in front of a loopback server given by its port or its URL. */
export async function startProxy(target: number | string) {
  const url = new URL(typeof target === 'number' ? `tcp://127.0.0.1:${target}` : target);
  if (!['127.0.0.1', 'localhost'].includes(url.hostname)) throw new Error(`${url.hostname} is not on loopback`);
  const targetPort = Number(url.port);
  const links = new Set<Link>();
  const modes: Record<Direction, 'pass' | 'drop' | 'hold'> = { requests: 'pass', replies: 'pass' };
  let refusing = false;
  let nextCut: Cut | undefined;

  function sever(link: Link) {
    links.delete(link);
    for (const direction of DIRECTIONS) link.from[direction].destroy();
  }

  function relay(link: Link, direction: Direction, to: Socket) {
    const from = link.from[direction];
    from.setNoDelay(true);
    from.on('error', () => sever(link));
    from.on('end', () => to.end());
    from.on('close', () => {
      if (to.destroyed) links.delete(link);
      // A client that leaves does not take back what it sent: held requests still arrive on release.
      else if (direction === 'requests' || modes.requests !== 'hold') to.end();
    });
    from.on('data', (chunk: Buffer) => {
      if (modes[direction] === 'drop') {
        link.damaged = true;
      } else if (direction === 'replies' && link.cutOnReply) {
        const { at, done } = link.cutOnReply;
        from.destroy();
        to.write(chunk.subarray(0, at === 'mid-reply' ? chunk.length >> 1 : 0), () => {
          sever(link);
          done();
        });
      } else if (to.writable) {
        if (direction === 'requests' && nextCut && matches(chunk, nextCut.matching)) {
          link.cutOnReply = nextCut;
          nextCut = undefined;
        }
        to.write(chunk);
      }
    });
    if (modes[direction] === 'hold') from.pause();
  }

  const server = createServer({ allowHalfOpen: true }, (client) => {
    if (refusing) return void client.resetAndDestroy();
    const upstream = connect({ port: targetPort, host: '127.0.0.1', allowHalfOpen: true });
    const link: Link = { from: { requests: client, replies: upstream }, damaged: false };
    links.add(link);
    relay(link, 'requests', upstream);
    relay(link, 'replies', client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  url.hostname = '127.0.0.1';
  url.port = String(port);

  function setMode(directions: Direction[], mode: 'pass' | 'drop' | 'hold') {
    for (const direction of directions) {
      modes[direction] = mode;
      for (const { from } of links) from[direction][mode === 'hold' ? 'pause' : 'resume']();
    }
  }
  const cut = () => links.forEach(sever);

  return {
    port,
    /** The target's URL, leading through the proxy. */
    url: url.href,
    connections: () => links.size,
    /** Bytes that `hold` has stopped so far. */
    heldBytes: () =>
      [...links].reduce((sum, { from }) => sum + from.requests.readableLength + from.replies.readableLength, 0),
    /** Cuts every open connection. New ones are accepted. */
    cut,
    /** Cuts every connection and resets new ones, until `heal`. */
    refuse() {
      refusing = true;
      cut();
    },
    /** Swallows traffic and keeps the connections open, until `heal`. */
    blackHole: (directions: Directions = 'both') => setMode(each(directions), 'drop'),
    /** Delays traffic, losing none, until `release` or `heal`. */
    hold: (directions: Directions = 'both') => setMode(each(directions), 'hold'),
    release: () =>
      setMode(
        DIRECTIONS.filter((direction) => modes[direction] === 'hold'),
        'pass',
      ),
    /**
     * Forwards the next request (that contains `matching`), and cuts its connection when the server answers: the work
     * is done and the client cannot know. Resolves once it has cut.
     */
    cutNext(at: Cut['at'], matching?: Cut['matching']): Promise<void> {
      return new Promise((done) => {
        nextCut = { at, matching, done };
      });
    },
    /** Ends every fault. Connections that lost bytes are cut. */
    heal() {
      refusing = false;
      nextCut = undefined;
      for (const link of links) if (link.damaged) sever(link);
      setMode(DIRECTIONS, 'pass');
    },
    async stop() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

function matches(chunk: Buffer, pattern: Cut['matching'] = ''): boolean {
  return typeof pattern === 'string' ? chunk.includes(pattern) : pattern.test(chunk.toString());
}
