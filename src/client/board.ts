import { invalid } from './errors.ts';
import { idGroups, idText, newKey, optionalId, segment, timeValue } from './ids.ts';
import { liveCounts } from './live.ts';
import { type List, Pages } from './pages.ts';
import type { About, Session } from './session.ts';
import type { Call, Query } from './transport.ts';
import type * as Api from './types.ts';
import type { Id } from './types.ts';

/** One board's votes, items and voters. Get one from `plaudit.board(name)`. */
export class Board {
  private readonly path: string;

  constructor(
    private readonly session: Session,
    readonly name: string,
  ) {
    this.path = `/v1/boards/${segment('board', name)}`;
  }

  like(item: Id, voter: Id, options?: Api.VoteOptions): Promise<Api.VoteResult> {
    return this.vote(item, voter, 1, options);
  }

  async vote(item: Id, voter: Id, value: Api.VoteValue, options: Api.VoteOptions = {}): Promise<Api.VoteResult> {
    // The server would take a missing value for a like.
    if (value === undefined) throw invalid('value: is required. Pass 1, 0 or -1.');
    return this.cast('PUT', item, voter, { value }, options);
  }

  clear(item: Id, voter: Id, options: Api.VoteOptions = {}): Promise<Api.VoteResult> {
    return this.cast('DELETE', item, voter, {}, options);
  }

  /** On a tally board: adds `count`, 1 by default. */
  add(item: Id, voter: Id, options: Api.VoteOptions & { count?: number } = {}): Promise<Api.VoteResult> {
    return this.cast('POST', item, voter, { count: options.count }, options);
  }

  /** Up to 1,000 votes. One that the server refuses has an `error` as its result, and does not fail the others. */
  async batch(votes: readonly Api.BatchVote[], options: Api.WriteOptions = {}): Promise<Api.BatchResult> {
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

  async item(item: Id, options: Api.ViewOptions = {}): Promise<Api.ItemWithRank> {
    const voter = optionalId('voter', options.voter);
    const about = this.about({ people: [voter], items: [idText('item', item)] });
    return this.session.read({ method: 'GET', path: this.itemPath(item), query: { voter } }, options, about);
  }

  /** Any number of items, in the order asked. It takes one request for each 100, or more for very long ids. */
  async items(ids: readonly Id[], options: Api.ViewOptions = {}): Promise<Api.Item[]> {
    const voter = optionalId('voter', options.voter);
    const found: Api.Item[] = [];
    for (const group of idGroups(ids.map((id) => idText('item', id)))) {
      const call: Call = { method: 'GET', path: `${this.path}/items`, query: { id: group, voter } };
      const about = this.about({ people: [voter], items: group });
      found.push(...(await this.session.read<{ items: Api.Item[] }>(call, options, about)).items);
    }
    return found;
  }

  ranking(options: Api.RankingOptions = {}): List<'items', Api.RankedItem> {
    const { order, window, offset } = options;
    const voter = optionalId('voter', options.voter);
    const query = { order, window, offset, voter, scope: optionalId('scope', options.scope) };
    return this.list('items', `${this.path}/ranking`, options, { people: [voter] }, query);
  }

  /** Who voted on an item, newest first. */
  votesOn(item: Id, options: Api.ListOptions = {}): List<'votes', Api.VoteByVoter> {
    return this.list('votes', `${this.itemPath(item)}/votes`, options, {});
  }

  /** What a voter voted on, newest first. */
  votesBy(voter: Id, options: Api.ListOptions = {}): List<'votes', Api.VoteOnItem> {
    return this.list('votes', `${this.voterPath(voter)}/votes`, options, { people: [String(voter)] });
  }

  /** Each change to an item's score, oldest first. */
  history(item: Id, options: Api.ListOptions = {}): List<'events', Api.Change> {
    return this.list('events', `${this.itemPath(item)}/history`, options, {});
  }

  /** Each item's counts, then its changes. It reconnects by itself, and ends on `break` or when `signal` aborts. */
  live(ids: readonly Id[], options: Api.LiveOptions = {}): AsyncGenerator<Api.Counts, void> {
    const callFor = (id: string[]): Call => ({
      method: 'GET',
      path: `${this.path}/live`,
      query: { id, after: this.session.after(options, this.about({})) },
    });
    const items = ids.map((id) => idText('item', id));
    return liveCounts(this.session.transport, items, callFor, options);
  }

  /** Registers an item, or replaces all that is known about it. */
  async register(item: Id, details: Api.Registration = {}, options: Api.WriteOptions = {}): Promise<Api.Written> {
    const owner = optionalId('owner', details.owner ?? undefined);
    const scope = optionalId('scope', details.scope ?? undefined);
    const body = { ...details, owner, scope, createdAt: timeValue('createdAt', details.createdAt) };
    const about = this.about({ people: [owner], items: [String(item)] });
    return this.session.write({ method: 'PUT', path: this.itemPath(item), body }, options, about);
  }

  async remove(item: Id, options: Api.WriteOptions = {}): Promise<Api.Written> {
    const about = this.about({ items: [String(item)] });
    return this.session.write({ method: 'DELETE', path: this.itemPath(item) }, options, about);
  }

  /** Creates the board, or replaces its rules. */
  configure(rules: Api.Rules, options: Api.WriteOptions = {}): Promise<Api.BoardInfo & Api.Written> {
    return this.session.write({ method: 'PUT', path: this.path, body: rules }, options, this.about({}));
  }

  rules({ signal }: Api.CallOptions = {}): Promise<Api.BoardInfo> {
    return this.session.transport.json({ method: 'GET', path: this.path, signal });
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

  private async cast(
    method: Call['method'],
    item: Id,
    voter: Id,
    fields: object,
    options: Api.VoteOptions,
  ): Promise<Api.VoteResult> {
    const path = `${this.itemPath(item)}/votes/${segment('voter', voter)}`;
    const given = { ...fields, at: timeValue('at', options.at) };
    // Some proxies refuse a DELETE with a body, so it only has one when it must.
    const body = Object.values(given).some((value) => value !== undefined) ? given : undefined;
    const call = { method, path, body, key: options.key ?? newKey() };
    return this.session.write(call, options, this.about({ people: [String(voter)] }));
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
  ): List<Field, Row> {
    const load = (next?: string): Promise<Api.Page<Field, Row>> => {
      // An offset only says where the first page starts.
      const place = next === undefined ? { cursor: options.cursor } : { cursor: next, offset: undefined };
      const call: Call = { method: 'GET', path, query: { ...query, limit: options.limit, ...place } };
      return this.session.read(call, options, this.about(about));
    };
    return new Pages(load, (page): Row[] => page[field]);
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
