import { Board } from './board.ts';
import { invalid } from './errors.ts';
import { type EventOptions, Events } from './events.ts';
import { Jobs } from './jobs.ts';
import type { Action, Caller, Finding, Vitals, VitalsOptions } from './oversight-types.ts';
import { Owner } from './owner.ts';
import { type List, Pages } from './pages.ts';
import { type ReadYourWrites, Session } from './session.ts';
import { type Token, Transport } from './transport.ts';
import type { BoardInfo, CallOptions, Feature, Guest, Id, ListOptions, Page, PageOptions } from './types.ts';
import { Voter } from './voter.ts';
import { Webhook, type WebhookInfo } from './webhooks.ts';

const DEFAULT_RETRIES = 4;
const MAX_RETRIES = 100;
/** Longer than the 5 seconds that the server may wait for a projection. */
const DEFAULT_TIMEOUT_MS = 10_000;
const MAX_TIMEOUT_MS = 3_600_000;

export interface PlauditOptions {
  /** Where Plaudit answers, with any path prefix. In a page it may be relative. */
  url: string | URL;
  /** A key of any role, or a voter's JWT. */
  token?: Token;
  /**
   * Which of this client's recent writes a read waits for.
   * - `all` (default): every one. For a page, a script or a test.
   * - `voter`: those of the voter that the read names. For a back end, whose other reads then keep using the caches.
   * - `off`: none.
   */
  readYourWrites?: ReadYourWrites;
  /** Attempts after the first. Default 4. */
  retries?: number;
  /** For each attempt. Default 10,000. */
  timeoutMs?: number;
  fetch?: typeof fetch;
}

function baseUrl(given: string | URL): string {
  try {
    const { protocol, origin, pathname } = new URL(given, globalThis.location?.href);
    if (given !== undefined && /^https?:$/.test(protocol)) return origin + pathname.replace(/\/+$/, '');
  } catch {
    // Refused below, without repeating a URL that may hold a password.
  }
  throw invalid('url: must be an http or https URL, such as http://127.0.0.1:3000.');
}

function whole(field: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalid(`${field}: must be a whole number from ${min} to ${max}.`);
}

export class Plaudit {
  readonly jobs: Jobs;
  private readonly session: Session;

  constructor(options: PlauditOptions) {
    const { readYourWrites = 'all' } = options;
    if (!['all', 'voter', 'off'].includes(readYourWrites)) throw invalid('readYourWrites: must be all, voter or off.');
    const transport = new Transport({
      url: baseUrl(options.url),
      token: options.token,
      retries: whole('retries', options.retries ?? DEFAULT_RETRIES, 0, MAX_RETRIES),
      timeoutMs: whole('timeoutMs', options.timeoutMs ?? DEFAULT_TIMEOUT_MS, 1, MAX_TIMEOUT_MS),
      fetch: options.fetch ?? ((url, init) => fetch(url, init)),
    });
    this.jobs = new Jobs(transport);
    this.session = new Session(transport, readYourWrites);
  }

  board<F extends Feature = never>(name: string): Board<F>;
  // `ReturnType` and the like take the last signature, and would otherwise assume every feature.
  board(name: string): Board;
  board<F extends Feature>(name: string): Board<F> {
    return new Board(this.session, name);
  }

  voter(id: Id): Voter {
    return new Voter(this.session, id);
  }

  owner(id: Id): Owner {
    return new Owner(this.session, id);
  }

  events(options: EventOptions = {}): Events {
    return new Events(this.session.transport, options);
  }

  webhook(name: string): Webhook {
    return new Webhook(this.session.transport, name);
  }

  webhooks({ signal }: CallOptions = {}): Promise<{ webhooks: WebhookInfo[] }> {
    return this.session.transport.json({ method: 'GET', path: '/v1/webhooks', signal });
  }

  boards<F extends Feature = never>(options?: PageOptions): List<'boards', BoardInfo<F>>;
  boards(options?: PageOptions): List<'boards', BoardInfo>;
  boards({ limit, cursor: first, signal }: PageOptions = {}): Promise<Page<'boards', BoardInfo<Feature>>> {
    const load = (cursor = first): Promise<Page<'boards', BoardInfo<Feature>>> =>
      this.session.transport.json({ method: 'GET', path: '/v1/boards', query: { limit, cursor }, signal });
    return new Pages(load, (page) => page.boards);
  }

  /** A new voter for boards that take guests. It needs no credential. Keep the token: it is the guest's only proof. */
  createGuest({ signal }: CallOptions = {}): Promise<Guest> {
    return this.session.transport.json({ method: 'POST', path: '/v1/guests', signal });
  }

  /** The guest whose token this client holds. */
  currentGuest({ signal }: CallOptions = {}): Promise<Pick<Guest, 'voter'>> {
    return this.session.transport.json({ method: 'GET', path: '/v1/guests/me', signal });
  }

  /** The role and the name of this client's key, if it is an admin's or a moderator's. */
  caller({ signal }: CallOptions = {}): Promise<Caller> {
    return this.session.transport.json({ method: 'GET', path: '/v1/caller', signal });
  }

  /** Which key banned, locked or removed what, newest first. */
  actions(options: ListOptions = {}): List<'actions', Action> {
    const load = (cursor = options.cursor): Promise<Page<'actions', Action>> =>
      this.session.read({ method: 'GET', path: '/v1/actions', query: { limit: options.limit, cursor } }, options, {});
    return new Pages(load, (page) => page.actions);
  }

  /** Events, lag, memory, errors and latency over the last hour. */
  vitals({ since, signal }: VitalsOptions = {}): Promise<Vitals> {
    return this.session.transport.json({ method: 'GET', path: '/v1/vitals', query: { since }, signal });
  }

  /** What `plaudit doctor` finds, with the settings of the API process that answers. */
  findings({ signal }: CallOptions = {}): Promise<{ findings: Finding[] }> {
    return this.session.transport.json({ method: 'GET', path: '/v1/findings', signal });
  }
}
