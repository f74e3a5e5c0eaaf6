import { OperatorError } from '../domain/errors.ts';
import type { Address, Verification } from '../stores/redis/topology.ts';

// Only the basic form of a Redis URL is common to all clients. Each has query options of its own, and URLs get copied.

interface Options {
  tls?: boolean;
  verify?: Verification;
  username?: string;
  password?: string;
  db?: number;
  family?: number;
}

interface RedisUrl extends Options {
  address: Address;
  /** The names of the options that mean nothing to Plaudit. None of them is about security. */
  ignored: string[];
}

export const REDIS_SCHEMES = ['redis', 'rediss', 'valkey', 'valkeys'];

interface Option {
  takes: string;
  read(text: string): Options | undefined;
}

function oneOf(meanings: Record<string, Options>): Option {
  const known = new Map(Object.entries(meanings));
  return { takes: [...known.keys()].join(' or '), read: (text) => known.get(text.toLowerCase()) };
}

const yesOrNo = (yes: Options, no: Options): Option => oneOf({ true: yes, false: no, 1: yes, 0: no });
const [FULL, CA, NONE] = [{ verify: 'full' }, { verify: 'ca' }, { verify: 'none' }] as const;
const tls = yesOrNo({ tls: true }, { tls: false });

const OPTIONS = new Map<string, Option>(
  Object.entries({
    tls,
    ssl: tls,
    // As redis-py, go-redis and Lettuce spell it.
    ssl_cert_reqs: oneOf({ required: FULL, cert_required: FULL, none: NONE, cert_none: NONE }),
    skip_verify: yesOrNo(NONE, FULL),
    verifypeer: oneOf({ full: FULL, ca: CA, none: NONE }),
    username: { takes: 'text', read: (username: string) => ({ username }) },
    password: { takes: 'text', read: (password: string) => ({ password }) },
    db: { takes: 'a number', read: (text: string) => (/^\d+$/.test(text) ? { db: Number(text) } : undefined) },
    family: oneOf({ 0: { family: 0 }, 4: { family: 4 }, 6: { family: 6 } }),
  }),
);

const ABOUT_SECURITY =
  /ssl|tls|cert|verif|secur|auth|pass|pwd|user|key(?![-_]?prefix)|token|credential|trust|crypt|cipher|sni|server_?name|peer|(^|[-_])ca([-_]|file|path|$)/i;

function fault(message: string): OperatorError {
  return new OperatorError(`REDIS_URL ${message}.`);
}

/** Reads a URL that `variables` has let through. No message repeats a value. */
export function readRedisUrl(text: string): RedisUrl {
  const url = new URL(text);
  // Either would put a part of the password into the host or into an option's name, and so into messages.
  if (/[,;=]/.test(url.hostname))
    throw fault('has options in its host. Write it as rediss://:password@host:port, with the password percent-encoded');
  if (`${url.search}${url.hash}`.includes('@'))
    throw fault('has an "@" after a "?" or "#". Percent-encode special characters in the password');

  const options: Options = {
    tls: /^(redis|valkey)s:$/.test(url.protocol) || undefined,
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    db: url.pathname.length > 1 ? Number(url.pathname.slice(1)) : undefined,
  };
  const ignored: string[] = [];
  // A plus in a password is a plus. The fragment counts too, since redis-rs takes "#insecure".
  for (const [given, value] of new URLSearchParams(`${url.search}&${url.hash.slice(1)}`.replaceAll('+', '%2B'))) {
    const name = encodeURIComponent(given);
    const option = OPTIONS.get(given.toLowerCase());
    if (!option && ABOUT_SECURITY.test(given)) {
      throw fault(
        `has the security option "${name}", which Plaudit does not know. Take it out, and use rediss:// with the REDIS_TLS_… variables`,
      );
    }
    if (!option) {
      ignored.push(name);
      continue;
    }
    const meaning = option.read(value);
    if (!meaning) throw fault(`has the option "${name}", which must be ${option.takes}`);
    if (Object.entries(meaning).some(([field, meant]) => (Reflect.get(options, field) ?? meant) !== meant))
      throw fault(`has the option "${name}", which contradicts the rest of it. Keep one of the two`);
    Object.assign(options, meaning);
  }
  const address = { host: url.hostname.replace(/^\[|\]$/g, '') || '127.0.0.1', port: Number(url.port || 6379) };
  return { ...options, address, ignored };
}
