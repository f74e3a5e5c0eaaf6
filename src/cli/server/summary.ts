import { hasCredentials, hasRedis, redisSettings, type Settings } from '../../settings/index.ts';
import type { Address } from '../../stores/redis/topology.ts';
import { print } from '../output.ts';

// What a start tells a person. It is put together from parts that hold no password.

const LABEL_WIDTH = 11;

function shown(addresses: readonly Address[]): string {
  return addresses.map(({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`).join(', ');
}

function redisOf(settings: Settings): string {
  const { layout, tls, trust } = redisSettings(settings);
  const security = !tls ? 'without TLS' : trust.verify === 'none' ? 'over TLS, unverified' : 'over TLS';
  if (layout.kind === 'cluster') return `the Cluster at ${shown(layout.seeds)}, ${security}`;
  if (layout.kind === 'sentinel') return `"${layout.name}" of the Sentinels at ${shown(layout.sentinels)}, ${security}`;
  return `${shown([layout.address])}/${layout.db}, ${security}`;
}

function databaseAt(url: string): string {
  const { protocol, host, pathname } = new URL(url);
  return `${protocol}//${host}${pathname}`;
}

function accessOf(settings: Settings): string[] {
  if (!hasCredentials(settings)) {
    return settings.PLAUDIT_PROXY_CHECKS_ACCESS
      ? ['Anyone on this machine, and anyone whom the proxy lets through, may do everything.']
      : ['Anyone on this machine may do everything. Set PLAUDIT_ADMIN_KEYS before adding a proxy.'];
  }
  const keys = ({ length }: string[], kind: string): string => `${length} ${kind} ${length === 1 ? 'key' : 'keys'}`;
  const { PLAUDIT_ADMIN_KEYS: admin, PLAUDIT_API_KEYS: api, PLAUDIT_MODERATOR_KEYS: moderators } = settings;
  return [
    admin.length > 0
      ? `${keys(admin, 'admin')} may do everything.`
      : 'Nobody may change boards or see the status: set PLAUDIT_ADMIN_KEYS.',
    ...(api.length > 0 ? [`${keys(api, 'API')} may vote as anyone, register items and read.`] : []),
    ...(moderators.length > 0 ? [`${keys(moderators, 'moderator')} may look, ban, lock and remove.`] : []),
    ...(settings.PLAUDIT_JWT_SECRET || settings.PLAUDIT_JWKS_URL
      ? ['Voters with a token may vote as themselves.']
      : []),
    settings.PLAUDIT_PUBLIC_READS
      ? 'Anyone may read counts and rankings.'
      : 'Without a credential, no data can be read.',
  ];
}

/** `settings` are those that were given, without the addresses of embedded stores. */
export function printSummary(url: string, settings: Settings): void {
  const embedded = `embedded, in ${settings.PLAUDIT_DATA_DIR}`;
  const { HOST, DATABASE_URL, DATABASE_READ_URL } = settings;
  const rows = {
    Listens: ['0.0.0.0', '::'].includes(HOST) ? [`on every address of this machine (${HOST})`] : [],
    Console: [`${url}/console`],
    Reference: [`${url}/docs`],
    Redis: [hasRedis(settings) ? redisOf(settings) : embedded],
    Database: [DATABASE_URL ? databaseAt(DATABASE_URL) : embedded],
    Replica: DATABASE_READ_URL ? [databaseAt(DATABASE_READ_URL)] : [],
    Access: accessOf(settings),
  };
  print(`\nPlaudit is ready at ${url}\n`);
  for (const [label, lines] of Object.entries(rows))
    for (const [index, line] of lines.entries()) print(`  ${(index === 0 ? label : '').padEnd(LABEL_WIDTH)}${line}`);
  print('');
}
