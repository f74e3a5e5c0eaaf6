import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Service } from '../app/index.ts';
import type { BoardRules } from '../domain/boards.ts';
import { Refusal } from '../domain/errors.ts';
import { hasCredentials } from '../settings/index.ts';
import type { Caller, Callers } from './callers.ts';
import { localOnly } from './keyless.ts';
import { requireModerating } from './moderators.ts';
import { limitRate } from './rate-limit.ts';
import { countsHidden, hidesCounts, holdsKey, mayRead, mayVote } from './visibility.ts';

/**
 * Who may call a route. The admin key may call all, and a moderator's what moderators.ts lists.
 * - `anyone`: needs no credential.
 * - `counts`: whoever may read the board.
 * - `totals`: the same, unless the board hides its counts from them.
 * - `voters`: a key; on a `publicVoters` board, as `totals`.
 * - `self`: a key, or the token of the voter or owner in the path, if it may read the board.
 * - `key`: an API key.
 * - `admin`: nobody else.
 */
export type Access = 'anyone' | 'counts' | 'totals' | 'voters' | 'self' | 'key' | 'admin';

declare module 'fastify' {
  interface FastifyContextConfig {
    access?: Access;
    /** What the caller must be allowed on the board in the path, where that is not just reading. */
    right?: 'vote' | 'read or vote';
  }
  interface FastifyRequest {
    caller: Caller;
  }
}

const LOCAL: Caller = { role: 'admin', name: 'local' };

export function denied(caller: Caller, needed: string): Refusal {
  return caller.role === 'nobody'
    ? new Refusal('unauthorized', `This needs ${needed}, sent as "Authorization: Bearer …".`)
    : new Refusal('forbidden', `This needs ${needed}.`);
}

/** A voter's own data is for keys, and for that voter. */
export function requireSelf(caller: Caller, voter: unknown): void {
  if (voter === undefined || holdsKey(caller)) return;
  if (caller.role !== 'voter' || caller.voter !== voter)
    throw denied(caller, 'an API key, or a token whose "sub" is that id');
}

function field(container: unknown, name: string): unknown {
  return Reflect.get(Object(container), name);
}

function needsNoMoreChecks({ role }: Caller, access: Access): boolean {
  return role === 'admin' || (role === 'key' && access !== 'admin');
}

/** Why the board's rules keep a caller who may read it from seeing who voted. */
function votersRefusal(caller: Caller, rules: BoardRules, now: number): Refusal | undefined {
  if (!holdsKey(caller) && !rules.publicVoters) return denied(caller, 'an API key, or a board with publicVoters');
  return hidesCounts(caller, rules, now) ? countsHidden() : undefined;
}

/** A board that does not exist is judged by these, so that whoever may read no other learns nothing of it. */
const DEFAULT_RULES: BoardRules = { mode: 'like', registeredOnly: false, publicVoters: true };

function boardRefusal(
  { settings, stores }: Service,
  request: FastifyRequest,
  board: string,
  rules = DEFAULT_RULES,
): Refusal | undefined {
  const { caller, query, routeOptions } = request;
  const { access, right } = routeOptions.config;
  const allowed =
    (right && mayVote(caller, board, rules)) || (right !== 'vote' && mayRead(caller, board, rules, settings));
  // Whoever could become a guest and then see the rules may see them at once.
  const invited = access === 'counts' && right && caller.role === 'nobody' && rules.access?.vote === 'guests';
  if (!allowed && !invited) return denied(caller, `a key or a token that may ${right ?? 'read'} on this board`);
  if (access === 'voters' || (access === 'counts' && field(query, 'recent') !== undefined))
    return votersRefusal(caller, rules, stores.clock());
  return access === 'totals' && hidesCounts(caller, rules, stores.clock()) ? countsHidden() : undefined;
}

async function authorize(service: Service, request: FastifyRequest, access: Access): Promise<void> {
  const { caller, params, query } = request;
  if (caller.role === 'moderator') return requireModerating(request);
  if (access === 'admin') throw denied(caller, 'the admin key');
  if (access === 'key') throw denied(caller, 'an API key');
  if (access === 'self') requireSelf(caller, field(params, 'voter') ?? field(params, 'owner') ?? null);
  requireSelf(caller, field(query, 'voter'));
  await limitRate(service, request.ip, caller.role === 'voter' ? caller.voter : undefined);
  const board = field(params, 'board');
  if (typeof board !== 'string') return;
  const judge = async (current: boolean): Promise<Refusal | undefined> =>
    boardRefusal(service, request, board, await service.log.catalog.rulesIfAny(board, current));
  // Cached rules may let a caller in, unless the read must reflect a write. Only current ones may turn one away.
  const refusal = (field(query, 'after') !== undefined || (await judge(false))) && (await judge(true));
  if (refusal) throw refusal;
}

/** Checks every request against its route's rule, before the body is read. A route without a rule cannot be added. */
export function guardRoutes(app: FastifyInstance, service: Service, callers: Callers): void {
  const { settings } = service;
  const keyless = !hasCredentials(settings);
  const requireLocal = localOnly(settings);
  app.decorateRequest('caller');
  app.addHook('onRoute', ({ method, url, config }) => {
    if (!config?.access && method !== 'OPTIONS') throw new Error(`${method} ${url} declares no access rule.`);
  });
  app.addHook('onRequest', (request, _reply, done) => {
    if (keyless) {
      requireLocal(request);
      request.caller = LOCAL;
      return done();
    }
    const { access = 'anyone' } = request.routeOptions.config;
    if (access === 'anyone') return done();
    const caller = callers.identify(request.headers.authorization);
    if (!(caller instanceof Promise) && needsNoMoreChecks(caller, access)) {
      request.caller = caller;
      return done();
    }
    const check = async (): Promise<void> => {
      request.caller = await caller;
      await authorize(service, request, access);
    };
    check().then(() => done(), done);
  });
}
