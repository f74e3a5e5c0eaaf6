import { setTimeout as sleep } from 'node:timers/promises';
import { apiAt } from '../../test/support/api.ts';
import { startRedis } from '../../test/support/servers/index.ts';
import { until } from '../../test/support/until.ts';
import { auditBoard, auditRecount, BoardModel, type Stores, traces } from '../audit/jobs.ts';
import type { Scenario, Stage } from '../stage/stage.ts';

const LEASE_MS = '1000';
const STEP_TIMEOUT_MS = 120_000;
const BATCH_VOTES = 1000;
const RECOUNT_AHEAD_MS = 2000;
const HOUR_MS = 3_600_000;
/** Each death in a job comes later after the worker has taken it up, so that they fall into different steps. */
const LIFETIMES_MS = [30, 500, 1500];
const PEOPLE = ['the-guest', 'the-member', 'the-leaver', 'the-donor', 'the-spammer'];

/** Runs a job to its end, and kills every worker whenever it has been taken up. Returns how often, and the result. */
async function runDying(stage: Stage, method: string, path: string, body?: object) {
  const { random, short } = stage.setting;
  const api = apiAt(stage.apiUrl);
  const started = await api.request(method, path, body);
  if (started.status !== 202) throw new Error(`${path} answered ${started.status}: ${JSON.stringify(started.body)}`);
  const read = () => api.ok('GET', `/v1/jobs/${started.body.job}`);
  let deaths = 0;
  for (const lifetimeMs of LIFETIMES_MS.slice(0, short ? 1 : undefined)) {
    await sleep(random.between(lifetimeMs, 3 * lifetimeMs) + deaths * Number(LEASE_MS));
    const workers = stage.running('work');
    await Promise.all(workers.map((worker) => worker.stop()));
    const wasRunning = (await read()).state === 'running';
    await Promise.all(workers.map((worker) => worker.start()));
    if (!wasRunning) break;
    deaths++;
  }
  stage.demand(deaths > 0, `${method} ${path} was over before a worker could be killed`);
  // How long a job takes depends on the machine and on the votes that it yields to. It may only not stand still.
  for (let job = await read(); job.state === 'running'; job = await read()) {
    const reached = JSON.stringify([job.state, job.progress]);
    const hasMoved = ({ state, progress }: typeof job): boolean => JSON.stringify([state, progress]) !== reached;
    await until(async () => hasMoved(await read()), {
      timeoutMs: STEP_TIMEOUT_MS,
      what: `${path} to go on from ${reached}`,
    });
  }
  const { state, error, result } = await read();
  stage.demand(state === 'done', `${method} ${path} failed: ${error}`);
  stage.demand(
    result?.agrees !== false && result?.clean !== false && !result?.differing,
    `${path}: ${JSON.stringify(result)}`,
  );
  return { deaths, result };
}

async function fill(stage: Stage, model: BoardModel): Promise<void> {
  const { random, short } = stage.setting;
  const api = apiAt(stage.apiUrl);
  const size = short ? 300 : 500;
  const board = await api.createBoard({ mode: model.tally ? 'tally' : 'updown' }, model.board);
  await api.ok('PUT', board.itemPath('i0'), { owner: 'the-leaver' });
  await api.ok('PUT', board.itemPath('i1'), { owner: 'the-member' });
  const pairs = Array.from({ length: size }, (_, n) => [
    ...PEOPLE.map((voter) => ({ voter, item: `i${n}` })),
    { voter: `fan${n}`, item: 'duplicate' },
    ...(n % 2 ? [{ voter: `fan${n}`, item: 'i0' }] : []),
  ]).flat();
  // No two votes have the same time, so that one of any two is the later.
  const since = Date.now() - 2 * HOUR_MS;
  const votes = pairs.map((pair, n) => {
    const [amount, at] = [
      model.tally ? random.between(1, 3) : random.pick([1, 1, -1]),
      since + random.between(0, 100) * pairs.length + n,
    ];
    model.cast(pair.voter, pair.item, amount, at);
    return { ...pair, at, [model.tally ? 'count' : 'value']: amount };
  });
  for (let from = 0; from < votes.length; from += BATCH_VOTES)
    await board.batch(votes.slice(from, from + BATCH_VOTES), 'archived');
}

export const jobs: Scenario = {
  name: 'jobs',
  async run(stage) {
    const { database, prefix, random } = stage.setting;
    const [redis, sql] = await Promise.all([
      stage.own(startRedis()),
      database(random.pick(['mysql', 'postgres'] as const)),
    ]);
    const env = { REDIS_URL: redis.url, PLAUDIT_LEASE_MS: LEASE_MS, PLAUDIT_SHARDS: '3' };
    await stage.open({ databaseUrl: sql.url, env, apis: 1, workers: 1 });
    const stores: Stores = { apiUrl: stage.apiUrl, databaseUrl: sql.url, prefix, redis };
    const likes = new BoardModel('doomed-likes', false);
    const models = [likes, new BoardModel('doomed-claps', true)];
    for (const model of models) await fill(stage, model);
    await stage.caughtUp();

    let deaths = 0;
    const run = async (method: string, path: string, body?: object, effect?: (model: BoardModel) => unknown) => {
      const outcome = await runDying(stage, method, `/v1/${path}`, body);
      deaths += outcome.deaths;
      for (const model of effect ? models : []) {
        effect?.(model);
        stage.ledger.complaints.push(...(await auditBoard(stores, model)).map((found) => `After ${path}: ${found}`));
      }
      return outcome.result;
    };
    await run('POST', 'voters/the-guest/merge', { into: 'the-member' }, (model) =>
      model.moveVoter('the-guest', 'the-member'),
    );
    for (const merged of models)
      await run(
        'POST',
        `boards/${merged.board}/items/duplicate/merge`,
        { into: 'i0' },
        (model) => model === merged && model.moveItem('duplicate', 'i0'),
      );
    await run('PUT', 'voters/the-spammer/ban', undefined, (model) => model.banned.add('the-spammer'));
    await run('POST', 'voters/the-leaver/erase', { votes: 'remove' }, (model) => model.moveVoter('the-leaver'));
    await run('POST', 'voters/the-donor/erase', { votes: 'keep' }, (model) => model.moveVoter('the-donor', 'erased'));
    for (const id of ['the-leaver', 'the-donor']) stage.ledger.complaints.push(...(await traces(stores, id)));
    await run('DELETE', 'voters/the-spammer/ban', undefined, (model) => model.banned.delete('the-spammer'));
    // It waits for the writes up to that moment, which leaves time to kill it.
    const question = { without: ['the-member'], asOf: Date.now() + RECOUNT_AHEAD_MS };
    const recounted = await run('POST', `boards/${likes.board}/recounts`, question);
    stage.ledger.complaints.push(...auditRecount(recounted, likes, 'the-member'));
    await run('POST', 'projections/current-votes/rebuild');
    for (const { board } of models) await run('DELETE', `boards/${board}?confirm=${board}`);
    stage.ledger.complaints.push(...(await traces(stores, 'doomed-', true)));
    await run('POST', 'verifications');
    await stage.recover();
    return `Workers killed inside each kind of job, ${deaths} times`;
  },
};
