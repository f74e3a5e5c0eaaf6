import { afterAll, beforeAll, describe } from 'vitest';
import { HAS_CITUS, installation } from '../support/plaudit.ts';
import { startCluster, startSentinel } from '../support/servers/index.ts';
import { allowances } from './contract/allowances.ts';
import { bans } from './contract/bans.ts';
import { boards } from './contract/boards.ts';
import { idempotency } from './contract/idempotency.ts';
import { ids } from './contract/ids.ts';
import { itemRules } from './contract/item-rules.ts';
import { items } from './contract/items.ts';
import { limits } from './contract/limits.ts';
import { lists } from './contract/lists.ts';
import { notifications } from './contract/notifications.ts';
import { patches } from './contract/patches.ts';
import { rankings } from './contract/rankings.ts';
import { ratings } from './contract/ratings.ts';
import { reactions } from './contract/reactions.ts';
import type { Site } from './contract/site.ts';
import { tallies } from './contract/tallies.ts';
import { votes } from './contract/votes.ts';
import { windows } from './contract/windows.ts';
import { CREDENTIALS, usePair } from './support.ts';

const TOPICS = {
  boards,
  votes,
  idempotency,
  ids,
  items,
  rankings,
  windows,
  lists,
  notifications,
  tallies,
  allowances,
  bans,
  reactions,
  ratings,
  limits,
  itemRules,
  patches,
};

describe.each([
  { name: 'one Redis and MySQL', database: 'mysql' },
  { name: 'one Redis and PostgreSQL', database: 'postgres', more: { PLAUDIT_SHARDS: '1' } },
  { name: 'Sentinel', database: 'mysql', start: startSentinel, more: { PLAUDIT_MIN_REPLICAS: '1' } },
  { name: 'Cluster', database: 'postgres', start: () => startCluster({ replicas: 0 }) },
  ...(HAS_CITUS ? [{ name: 'one Redis and citus', database: 'citus' } as const] : []),
])('$name', ({ database, start, more }) => {
  let redis: { env: object; stop(): Promise<void> } | undefined;
  beforeAll(async () => {
    redis = await start?.();
  });
  afterAll(() => redis?.stop());

  const newInstallation = () => installation(database, { ...CREDENTIALS, ...redis?.env, ...more });
  const site: Site = Object.assign(usePair(newInstallation), { newInstallation });

  // Each test has a board of its own, so they can wait for the projections side by side.
  for (const [topic, define] of Object.entries(TOPICS)) describe.concurrent(topic, () => define(site));
});
