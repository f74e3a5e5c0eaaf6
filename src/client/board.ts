import { invalid } from './errors.ts';
import { idGroups, idText, kindText, newKey, optionalId, segment, timeValue } from './ids.ts';
import type { Ban, Started } from './job-types.ts';
import { startJob } from './jobs.ts';
import { liveCounts } from './live.ts';
import { type List, Pages } from './pages.ts';
import {
  type HistoryOptions,
  type ItemSeriesOptions,
  type OwnersOptions,
  periodQuery,
  type RankedOwner,
  type Series,
  type SeriesOptions,
  seriesQuery,
} from './periods.ts';
import { type RecountOptions, startRecount } from './recounts.ts';
import type { About, Session } from './session.ts';
import type { Call, Query } from './transport.ts';
import type * as Api from './types.ts';
import type { Id } from './types.ts';

function voteFilter({ kind, value }: Api.VoteListOptions): Query {
  return { kind: kindText(kind), value };
}

/** One board's votes, items and voters. Get one from `plaudit.board(name)`. */
export class Board<F extends Api.Feature = never> {
  private readonly path: string;

  constructor(
    private readonly session: Session,
    readonly name: string,
  ) {
    this.path = `/v1/boards/${segment('board', name)}`;
  }

  like(item: Id, voter: Id, options?: Api.VoteOptions): Promise<Api.VoteResult<F>> {
    return this.vote(item, voter, 1, options);
  }

  async vote(item: Id, voter: Id, value: Api.VoteValue, options: Api.VoteOptions = {}): Promise<Api.VoteResult<F>> {
    // The server would take a missing value for a like.
    if (value === undefined) throw invalid('value: is required. Pass 1, 0 or -1.');
    return this.cast('PUT', item, voter, { value }, options);
  }

  async react(item: Id, voter: Id, kind: string, options: Api.VoteOptions = {}): Promise<Api.VoteResult<F>> {
    // Without a kind the server would take it for a like, on a board of likes.
    if (kind === undefined) throw invalid("kind: is required. Pass an emoji, or one of the board's kinds.");
    return this.cast('PUT', item, voter, { kind }, options);
  }

  /** From 1 to the board's `max`. 0 clears. */
  async rate(item: Id, voter: Id, value: number, options: Api.VoteOptions = {}): Promise<Api.VoteResult<F>> {
    // JSON would turn NaN into null, and the server would take a missing value for a 1.
    if (!Number.isInteger(value)) throw invalid("value: must be a whole number, from 0 to the board's max.");
    return this.cast('PUT', item, voter, { value }, options);
  }

  async clear(item: Id, voter: Id, options: Api.ClearOptions = {}): Promise<Api.VoteResult<F>> {
    return this.cast('DELETE', item, voter, {}, options, { kind: kindText(options.kind) });
  }

  /** On a tally board: adds `count`, 1 by default. */
  add(item: Id, voter: Id, options: Api.VoteOptions & { count?: number } = {}): Promise<Api.VoteResult<F>> {
    return this.cast('POST', item, voter, { count: options.count }, options);
  }

  /** Up to 1,000 votes. One that the server refuses has an `error` as its result, and does not fail the others. */
  async batch(votes: readonly Api.BatchVote[], options: Api.WriteOptions = {}): Promise<Api.BatchResult<F>> {
    const exact = (id: Id): string | number => (typeof id === 'bigint' ? String(id) : id);
    const keyed = votes.map(({ item, voter, key = newKey(), ...rest }) => ({
      ...rest,
      item: exact(item),
      voter: exact(voter),
      key,
    }));
    const about = this.about({ people: votes.map(({ voter }) => String(voter)) });
    return this.session.write({ method: 'POST', path: `${this.path}/votes`, body: { votes: keyed } }, options, about);
  }

  async item(item: Id, options: Api.ViewOptions = {}): Promise<Api.ItemWithRank<F>> {
    const voter = optionalId('voter', options.voter);
    const about = this.about({ people: [voter], items: [idText('item', item)] });
    const query = { voter, recent: options.recent };
    return this.session.read({ method: 'GET', path: this.itemPath(item), query }, options, about);
  }

  /** Any number of items, in the order asked. It takes one request for each 100, or more for very long ids. */
  async items(ids: readonly Id[], options: Api.ViewOptions = {}): Promise<Api.Item<F>[]> {
    const voter = optionalId('voter', options.voter);
    const found: Api.Item<F>[] = [];
    for (const group of idGroups(ids.map((id) => idText('item', id)))) {
      const query = { id: group, voter, recent: options.recent };
      const call: Call = { method: 'GET', path: `${this.path}/items`, query };
      const about = this.about({ people: [voter], items: group });
      found.push(...(await this.session.read<{ items: Api.Item<F>[] }>(call, options, about)).items);
    }
    return found;
  }

  /** Iterating yields an item once, although a change of scores can put it on two pages. */
  ranking(options: Api.RankingOptions = {}): List<'items', Api.RankedItem<F>> {
    const { order, window, offset, recent } = options;
    const voter = optionalId('voter', options.voter);
    const query = {
      order,
      window,
      offset,
      recent,
      voter,
      kind: kindText(options.kind),
      around: optionalId('around', options.around),
      ...periodQuery(options),
    };
    return this.list('items', `${this.path}/ranking`, options, { people: [voter] }, query, ({ item }) => item);
  }

  /** Owners, by the votes on their items. */
  owners(options: OwnersOptions = {}): List<'owners', RankedOwner> {
    return this.list('owners', `${this.path}/owners`, options, {}, { window: options.window, ...periodQuery(options) });
  }

  /** The standing votes in each hour, day or month. */
  async series(options: SeriesOptions = {}): Promise<Series> {
    const call: Call = { method: 'GET', path: `${this.path}/series`, query: seriesQuery(options) };
    return this.session.read(call, options, this.about({}));
  }

  async itemSeries(item: Id, options: ItemSeriesOptions = {}): Promise<Series> {
    const call: Call = { method: 'GET', path: `${this.itemPath(item)}/series`, query: seriesQuery(options) };
    return this.session.read(call, options, this.about({ items: [String(item)] }));
  }

  /** Who voted on an item, newest first. */
  votesOn(item: Id, options: Api.VoteListOptions = {}): List<'votes', Api.VoteByVoter> {
    return this.list('votes', `${this.itemPath(item)}/votes`, options, {}, voteFilter(options));
  }

  /** What a voter voted on, newest first. */
  votesBy(voter: Id, options: Api.VoteListOptions = {}): List<'votes', Api.VoteOnItem> {
    return this.list(
      'votes',
      `${this.voterPath(voter)}/votes`,
      options,
      { people: [String(voter)] },
      voteFilter(options),
    );
  }

  /** Each change to an item's score, oldest first by default. */
  history(item: Id, options: HistoryOptions = {}): List<'events', Api.Change> {
    return this.list('events', `${this.itemPath(item)}/history`, options, {}, { order: options.order });
  }

  /** Each item's counts, then its changes. It reconnects by itself, and ends on `break` or when `signal` aborts. */
  live(ids: readonly Id[], options: Api.LiveOptions = {}): AsyncGenerator<Api.Counts<F>, void> {
    const voter = optionalId('voter', options.voter);
    const callFor = (id: string[]): Call => ({
      method: 'GET',
      path: `${this.path}/live`,
      query: { id, voter, after: this.session.after(options, this.about({ people: [voter] })) },
    });
    const items = ids.map((id) => idText('item', id));
    return liveCounts(this.session.transport, items, callFor, options);
  }

  /** Registers an item, or replaces all that is known about it. */
  register(item: Id, details: Api.Registration = {}, options: Api.WriteOptions = {}): Promise<Api.Written> {
    return this.describe('PUT', item, details, options);
  }

  /** Changes only the fields that it names. Null removes one, and `meta` is merged. */
  patchItem(item: Id, details: Api.ItemPatch, options: Api.WriteOptions = {}): Promise<Api.Written> {
    return this.describe('PATCH', item, details, options);
  }

  async remove(item: Id, options: Api.WriteOptions = {}): Promise<Api.Written> {
    const about = this.about({ items: [String(item)] });
    return this.session.write({ method: 'DELETE', path: this.itemPath(item) }, options, about);
  }

  /** Creates the board, or replaces its rules. */
  configure(rules: Api.Rules, options: Api.WriteOptions = {}): Promise<Api.BoardInfo<F> & Api.Written> {
    return this.setRules('PUT', rules, options);
  }

  /** Changes only the rules that it names. Null removes one. */
  patch(rules: Api.Patch<Api.Rules>, options: Api.WriteOptions = {}): Promise<Api.BoardInfo<F> & Api.Written> {
    return this.setRules('PATCH', rules, options);
  }

  rules({ signal }: Api.CallOptions = {}): Promise<Api.BoardInfo<F>> {
    return this.session.transport.json({ method: 'GET', path: this.path, signal });
  }

  /** The part of the rules that voters and guests may read too. */
  votingRules({ signal }: Api.CallOptions = {}): Promise<Api.VotingRules> {
    return this.session.transport.json({ method: 'GET', path: `${this.path}/rules`, signal });
  }

  async allowance(voter: Id, { signal }: Api.CallOptions = {}): Promise<Api.Allowance> {
    return this.session.transport.json({ method: 'GET', path: `${this.voterPath(voter)}/allowance`, signal });
  }

  /** Give the payment's id as `key`, so that a repeated webhook cannot grant twice. */
  async grant(voter: Id, amount: number, options: Api.WriteOptions & { key?: string } = {}): Promise<Api.Grant> {
    const path = `${this.voterPath(voter)}/credits`;
    return this.session.write({ method: 'POST', path, body: { amount }, key: options.key ?? newKey() }, options, {});
  }

  ban(voter: Id, options: Api.WriteOptions = {}): Promise<Api.BanResult> {
    return this.changeBan('PUT', voter, options);
  }

  unban(voter: Id, options: Api.WriteOptions = {}): Promise<Api.BanResult> {
    return this.changeBan('DELETE', voter, options);
  }

  /** What a ban would do, without doing it. */
  async previewBan(voter: Id, { signal }: Api.CallOptions = {}): Promise<Api.BanPreview> {
    const path = `${this.voterPath(voter)}/ban`;
    return this.session.transport.json({ method: 'PUT', path, query: { dryRun: true }, signal });
  }

  bans(options: Api.ListOptions = {}): List<'bans', Ban> {
    return this.list('bans', `${this.path}/bans`, options, {});
  }

  /** Moves a duplicate item's votes to `into`, and removes it. */
  async mergeItem(item: Id, into: Id, { signal }: Api.CallOptions = {}): Promise<Started> {
    const body = { into: idText('into', into) };
    return startJob(this.session.transport, { method: 'POST', path: `${this.itemPath(item)}/merge`, body, signal });
  }

  /** Counts again from the log, and changes nothing. The job's `result` is a `Recount`. */
  recount(options: RecountOptions = {}): Promise<Started> {
    return startRecount(this.session.transport, this.path, options);
  }

  /** Deletes the board and all its data. `confirm` repeats its name. */
  delete({ confirm, signal }: Api.CallOptions & { confirm: string }): Promise<Started> {
    return startJob(this.session.transport, { method: 'DELETE', path: this.path, query: { confirm }, signal });
  }

  private async cast(
    method: Call['method'],
    item: Id,
    voter: Id,
    fields: object,
    options: Api.VoteOptions,
    query?: Query,
  ): Promise<Api.VoteResult<F>> {
    const path = `${this.itemPath(item)}/votes/${segment('voter', voter)}`;
    const given = { ...fields, at: timeValue('at', options.at) };
    // Some proxies refuse a DELETE with a body, so it only has one when it must.
    const body = Object.values(given).some((value) => value !== undefined) ? given : undefined;
    const call = { method, path, query, body, key: options.key ?? newKey() };
    return this.session.write(call, options, this.about({ people: [String(voter)] }));
  }

  private async describe(
    method: Call['method'],
    item: Id,
    details: Api.ItemPatch,
    options: Api.WriteOptions,
  ): Promise<Api.Written> {
    // Only in a patch does null mean something.
    const id = (field: 'owner' | 'scope'): string | null | undefined =>
      details[field] === null && method === 'PATCH' ? null : optionalId(field, details[field] ?? undefined);
    const owner = id('owner');
    if (!Number.isFinite(details.boost ?? 0)) throw invalid('boost: must be a finite number.');
    const body = { ...details, owner, scope: id('scope'), createdAt: timeValue('createdAt', details.createdAt) };
    const about = this.about({ people: [owner ?? undefined], items: [String(item)] });
    return this.session.write({ method, path: this.itemPath(item), body }, options, about);
  }

  private async setRules(
    method: Call['method'],
    rules: Api.Patch<Api.Rules>,
    options: Api.WriteOptions,
  ): Promise<Api.BoardInfo<F> & Api.Written> {
    const times = { opensAt: timeValue('opensAt', rules.opensAt), closesAt: timeValue('closesAt', rules.closesAt) };
    return this.session.write({ method, path: this.path, body: { ...rules, ...times } }, options, this.about({}));
  }

  private async changeBan(method: Call['method'], voter: Id, options: Api.WriteOptions): Promise<Api.BanResult> {
    if ('dryRun' in options) throw invalid('dryRun: is not an option here. Call previewBan instead.');
    const about = this.about({ people: [String(voter)] });
    return this.session.write({ method, path: `${this.voterPath(voter)}/ban` }, options, about);
  }

  private list<Field extends string, Row>(
    field: Field,
    path: string,
    options: Api.ListOptions,
    about: About,
    query: Query = {},
    idOf?: (row: Row) => string,
  ): List<Field, Row> {
    const load = (next?: string): Promise<Api.Page<Field, Row>> => {
      // An offset only says where the first page starts.
      const place = next === undefined ? { cursor: options.cursor } : { cursor: next, offset: undefined };
      const call: Call = { method: 'GET', path, query: { ...query, limit: options.limit, ...place } };
      return this.session.read(call, options, this.about(about));
    };
    return new Pages(load, (page): Row[] => page[field], idOf);
  }

  private about(about: About): About {
    return { ...about, board: this.name };
  }

  private itemPath(item: Id): string {
    return `${this.path}/items/${segment('item', item)}`;
  }

  private voterPath(voter: Id): string {
    return `${this.path}/voters/${segment('voter', voter)}`;
  }
}
