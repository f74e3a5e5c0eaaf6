import {
  chmodSync,
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { type Extension, PGlite } from '@electric-sql/pglite';

const START_PARAMETERS = [
  // `-F` turns fsync off. Streams are trimmed once this database holds their events, so its commits must last.
  ...PGlite.defaultStartParams.filter((parameter) => parameter !== '-F'),
  ...['wal_sync_method=fsync', 'max_wal_size=128MB', 'min_wal_size=32MB'].flatMap((setting) => ['-c', setting]),
];

/** The part of Emscripten's adapter for Node's file system that is needed here. */
interface NodeFileSystem {
  realPath(node: unknown): string;
  stream_ops: { fsync?(stream: { nfd?: number; node: unknown }): number };
}

/** The adapter has no fsync of its own, so PostgreSQL's calls would succeed and do nothing. */
const realFsync: Extension = {
  name: 'real-fsync',
  async setup(_database, options) {
    const install = ({ NODEFS }: { NODEFS: NodeFileSystem }) => {
      NODEFS.stream_ops.fsync = ({ nfd, node }) => {
        if (nfd === undefined) syncPath(NODEFS.realPath(node));
        else fsyncSync(nfd);
        return 0;
      };
    };
    return { emscriptenOpts: { ...options, preRun: [...options.preRun, install] } };
  },
};

export async function openDatabase(dir: string, crash: (reason: string) => never): Promise<PGlite> {
  if (!existsSync(dir)) await create(dir);
  // PGlite would take such a folder for an empty one, and write a new database over what is left.
  if (!existsSync(join(dir, 'PG_VERSION'))) throw new Error(`${dir} has no PG_VERSION file.`);
  return PGlite.create(dir, {
    startParams: START_PARAMETERS,
    extensions: { realFsync },
    // PGlite swallows the exit that follows these, and would go on with a backend that has shut down.
    onStderr: (line) => /^\d{4}-[^[]*\[\d+\] (FATAL|PANIC): /.test(line) && crash(line),
  });
}

/** Builds the database under another name, so that an interrupted first start leaves nothing that looks finished. */
async function create(dir: string): Promise<void> {
  const partial = `${dir}.partial`;
  rmSync(partial, { recursive: true, force: true });
  await (await PGlite.create(partial)).close();
  for (const entry of readdirSync(partial, { recursive: true, encoding: 'utf8' })) {
    const path = join(partial, entry);
    // PGlite sets these modes itself, whatever the umask.
    chmodSync(path, statSync(path).mode & 0o700);
    syncPath(path);
  }
  syncPath(partial);
  renameSync(partial, dir);
  syncPath(dirname(dir));
}

function syncPath(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
