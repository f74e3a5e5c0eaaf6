import { LRUCache } from 'lru-cache';
import type { BoardRules } from '../../domain/boards.ts';
import { nth } from '../../domain/collections.ts';
import { Outage, Refusal } from '../../domain/errors.ts';
import type { BoardConfigured, BoardDeleted, ItemRegistered, ItemRemoved } from '../../domain/events.ts';
import { compareIds } from '../../domain/ids.ts';
import type { Head } from '../../domain/positions.ts';
import { backoffMs, pause, SingleFlight } from '../../stores/timing.ts';
import { type AppendCommand, type Appender, jsonFields } from '../append/index.ts';
import type { Gate } from '../gate/index.ts';
import { ItemConditions } from './item-conditions.ts';
import { CACHE_MS, readRecords } from './records.ts';

const MAX_CACHED_BOARDS = 10_000;
const MAX_PATCH_MS = 3000;

export interface Registration {
  owner?: string;
  scope?: string;
  /** Left out, the known one stays. Null forgets it. */
  createdAt?: number | null;
  locked?: true;
  boost?: number;
  /** JSON text. */
  meta?: string;
}

function noBoard(board: string): Refusal {
  return new Refusal('board_not_found', `There is no board "${board}". Create it with PUT /v1/boards/${board}.`);
}

function configurationIn(board: string, text: string | undefined): BoardConfigured {
  const last: BoardConfigured | BoardDeleted | null = JSON.parse(text ?? 'null');
  if (last?.type === 'board.configured') return last;
  throw last ? new Refusal('board_not_found', `The board "${board}" is being deleted.`) : noBoard(board);
}

function configuring(board: string, rules: BoardRules): AppendCommand & { op: 'board' } {
  return { op: 'board', board, mode: rules.mode, outOf: rules.rating?.max, fields: jsonFields({ board, rules }) };
}

function registering(
  board: string,
  item: string,
  { createdAt, ...rest }: Registration,
  by?: string,
): AppendCommand & { op: 'register' } {
  const dating = createdAt === null ? ({ undated: true } as const) : { createdAt };
  return {
    op: 'register',
    board,
    item,
    ...dating,
    locked: rest.locked,
    by,
    fields: jsonFields({ board, item, ...rest }),
  };
}

/** Boards and item registrations. They lie in other slots than voters, so they are cached. A refusal never is. */
export class Catalog {
  readonly items: ItemConditions;
  private readonly boards = new LRUCache<string, { rules: BoardRules; until: number }>({ max: MAX_CACHED_BOARDS });
  private readonly loading = new SingleFlight<string, BoardRules>();

  constructor(
    private readonly gate: Gate,
    private readonly appender: Appender,
  ) {
    this.items = new ItemConditions(gate);
  }

  /** The board's rules as they were at most half a second ago. */
  rules(board: string): BoardRules | Promise<BoardRules> {
    const cached = this.boards.get(board);
    if (cached && cached.until > performance.now()) return cached.rules;
    // Only the renewal of a known board is shared: a shared "not found" could predate the caller's own PUT.
    return cached ? this.loading.run(board, () => this.currentRules(board)) : this.currentRules(board);
  }

  async rulesIfAny(board: string, current = false): Promise<BoardRules | undefined> {
    try {
      return await (current ? this.currentRules(board) : this.rules(board));
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  async currentRules(board: string): Promise<BoardRules> {
    const until = performance.now() + CACHE_MS;
    const {
      texts: [text],
      requireCurrent,
    } = await readRecords(this.gate, this.gate.partitions.of(board), 'boards', [board]);
    if (!text) requireCurrent();
    const { rules } = configurationIn(board, text);
    this.boards.set(board, { rules, until });
    return rules;
  }

  async allBoards(): Promise<BoardConfigured[]> {
    const found = await Promise.all(
      this.gate.partitions.all.map((partition) => readRecords(this.gate, partition, 'boards', [])),
    );
    for (const records of found) records.requireCurrent();
    return found
      .flatMap(({ texts }) => texts.map((text = ''): BoardConfigured | BoardDeleted => JSON.parse(text)))
      .filter((last) => last.type === 'board.configured')
      .sort((a, b) => compareIds(a.board, b.board));
  }

  async configure(board: string, rules: BoardRules): Promise<Head> {
    return (await this.write(configuring(board, rules))).position;
  }

  /** `change` may run more than once, each time on the rules as they then are. */
  async patchBoard(
    board: string,
    change: (rules: BoardRules) => BoardRules,
  ): Promise<{ rules: BoardRules; position: Head }> {
    const changed: BoardRules[] = [];
    const position = await this.patch(board, 'boards', board, (text) => {
      changed.push(change(configurationIn(board, text).rules));
      return configuring(board, nth(changed, -1));
    });
    return { rules: nth(changed, -1), position };
  }

  /** The event names the key `by` if it locks or unlocks the item. */
  async register(board: string, item: string, registration: Registration, by?: string): Promise<Head> {
    return (await this.write(registering(board, item, registration, by))).position;
  }

  /** As {@link patchBoard}. An item that is not registered yet has an empty registration. */
  patchItem(
    board: string,
    item: string,
    change: (known: Registration, isRegistered: boolean) => Registration,
    by?: string,
  ): Promise<Head> {
    return this.patch(item, 'items', `${board}:${item}`, (text) => {
      const last: ItemRegistered | ItemRemoved | null = JSON.parse(text ?? 'null');
      if (last?.type === 'item.removed')
        throw new Refusal('item_removed', 'item: it was removed. Register it again with PUT.');
      const { owner, scope, locked, boost, meta } = last ?? {};
      return registering(board, item, change({ owner, scope, locked, boost, meta }, last !== null), by);
    });
  }

  async remove(board: string, item: string, by?: string): Promise<Head> {
    return (await this.write({ op: 'remove', board, item, fields: jsonFields({ board, item, by }) })).position;
  }

  /** Registers the item again without its owner, if that is `owner`. Returns whether it was. */
  async disown(board: string, item: string, owner: string): Promise<boolean> {
    for (;;) {
      const { stored, texts, requireCurrent } = await readRecords(this.gate, this.gate.partitions.of(item), 'items', [
        `${board}:${item}`,
      ]);
      requireCurrent();
      const last: ItemRegistered | ItemRemoved | null = JSON.parse(texts[0] ?? 'null');
      if (last?.type !== 'item.registered' || last.owner !== owner) return false;
      const { scope, locked, boost, meta } = last;
      const command = registering(board, item, { scope, locked, boost, meta });
      if (!(await this.write({ ...command, patches: stored[0] ?? '' })).stale) return true;
    }
  }

  /** From here on the board is not found, and its name is taken until a deletion has removed the record. */
  async close(board: string): Promise<Head> {
    const { position } = await this.appender.append(this.gate.partitions.of(board), [
      { op: 'close', board, fields: jsonFields({ board }) },
    ]);
    this.boards.delete(board);
    return position;
  }

  async isClosed(board: string): Promise<boolean> {
    const { texts, requireCurrent } = await readRecords(this.gate, this.gate.partitions.of(board), 'boards', [board]);
    requireCurrent();
    const last: BoardConfigured | BoardDeleted | null = JSON.parse(texts[0] ?? 'null');
    return last?.type === 'board.deleting';
  }

  /** Reads a record, and writes the one that follows from it unless another has come in between. */
  private async patch(
    id: string,
    hash: 'boards' | 'items',
    field: string,
    commandFor: (text: string | undefined) => AppendCommand & { op: 'board' | 'register' },
  ): Promise<Head> {
    const deadline = performance.now() + MAX_PATCH_MS;
    for (let attempt = 0; performance.now() < deadline; await pause(backoffMs(attempt++, 1, 50))) {
      const { stored, texts, requireCurrent } = await readRecords(this.gate, this.gate.partitions.of(id), hash, [
        field,
      ]);
      requireCurrent();
      const { position, stale } = await this.write({ ...commandFor(texts[0]), patches: stored[0] ?? '' });
      if (!stale) return position;
    }
    throw new Outage('overloaded', 'Others kept changing the same board or item, so nothing was done. Retry.');
  }

  private async write(
    command: AppendCommand & { op: 'board' | 'register' | 'remove' },
  ): Promise<{ position: Head; stale: boolean }> {
    const { board } = command;
    const partition = this.gate.partitions.of(command.op === 'board' ? board : command.item);
    const { decisions, position } = await this.appender.append(partition, [command]);
    if (command.op === 'board') this.boards.delete(board);
    else this.items.forget(board, command.item);
    const { outcome } = nth(decisions, 0);
    if (outcome === 'deleting')
      throw new Refusal(
        'conflict',
        `The board "${board}" is being deleted. Its name is free again when that job is done.`,
      );
    if (outcome !== 'mode_fixed') return { position, stale: outcome === 'stale' };
    const { mode, rating } = await this.currentRules(board);
    throw new Refusal(
      'mode_fixed',
      `mode: "${board}" is a ${mode} board${rating ? ` with a max of ${rating.max}` : ''} for good. Keep that mode, or create another board.`,
    );
  }
}
