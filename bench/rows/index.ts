import { accepted } from './accepted.ts';
import { archived } from './archived.ts';
import { batches } from './batches.ts';
import { besideAJob } from './beside-a-job.ts';
import { bytes } from './bytes.ts';
import { checkout } from './checkout.ts';
import { citus } from './citus.ts';
import { compaction } from './compaction.ts';
import { erasure, largeErasure } from './erasure.ts';
import { feed } from './feed.ts';
import { footprint } from './footprint.ts';
import { hotList } from './hot-list.ts';
import { idle } from './idle.ts';
import { IMPORTS } from './import.ts';
import { inbox } from './inbox.ts';
import { likes } from './likes.ts';
import { live } from './live.ts';
import { modes } from './modes.ts';
import { month } from './month.ts';
import { oneItem } from './one-item.ts';
import { outages } from './outages.ts';
import { page } from './page.ts';
import { pageCosts } from './page-costs.ts';
import { queued } from './queued.ts';
import { rebuild } from './rebuild.ts';
import { rebuildGrowth } from './rebuild-growth.ts';
import { recount } from './recount.ts';
import { redisMemory } from './redis-memory.ts';
import { release } from './release.ts';
import { restoreGrowth } from './restore-growth.ts';
import { scaleOut } from './scale-out.ts';
import { scopes } from './scopes.ts';
import { tenfold } from './tenfold.ts';
import { testing } from './testing.ts';
import { visible } from './visible.ts';
import { webhook } from './webhook.ts';

export const SUITES = {
  default: {
    accepted,
    likes,
    'one-item': oneItem,
    archived,
    queued,
    batches,
    rebuild,
    recount,
    page,
    'hot-list': hotList,
    visible,
    footprint,
    release,
    bytes,
    checkout,
    modes,
    idle,
    webhook,
    feed,
    testing,
  },
  scale: {
    tenfold,
    'scale-out': scaleOut,
    citus,
    'rebuild-growth': rebuildGrowth,
    'restore-growth': restoreGrowth,
    compaction,
    'page-costs': pageCosts,
    inbox,
    month,
    scopes,
    live,
    outages,
    erasure,
    'large-erasure': largeErasure,
    'beside-a-job': besideAJob,
    'redis-memory': redisMemory,
    ...IMPORTS,
  },
};
