import { expect, test } from 'vitest';
import { parseSettings } from '../../src/settings/index.ts';
import { pathOf, registeredRoutes } from '../http/routes.ts';
import { DATABASES, installation, startPlaudit } from '../support/plaudit.ts';
import { KEYS, MODERATED, MODERATOR_KEY } from './support.ts';

const mia = { token: MODERATOR_KEY };

test('a moderator key writes nothing but bans, locks and removals, and sees nothing of operations', async () => {
  const plaudit = await startPlaudit(installation('mysql', MODERATED), { worker: false });
  const open: string[] = [];
  for (const { method, url } of await registeredRoutes(plaudit)) {
    if (method === 'HEAD' || !/^\/(v1|metrics)/.test(url) || url.startsWith('/v1/guests')) continue;
    // No such board, so that nothing happens behind the guard.
    const { status } = await plaudit.request(method, pathOf(url, { board: 'none' }), undefined, mia);
    if (status !== 403) open.push(`${method} ${url}`);
  }
  const B = '/v1/boards/:board';
  expect(open.filter((route) => !route.startsWith(`GET ${B}`)).sort()).toEqual(
    [
      ...['actions', 'boards', 'caller', 'jobs', 'jobs/:id', 'voters/:voter'].map((path) => `GET /v1/${path}`),
      ...['PUT', 'DELETE'].flatMap((method) => [`${method} ${B}/voters/:voter/ban`, `${method} /v1/voters/:voter/ban`]),
      ...['PATCH', 'DELETE'].map((method) => `${method} ${B}/items/:item`),
      ...['lookup', 'recounts'].map((path) => `POST ${B}/${path}`),
    ].sort(),
  );

  const board = await plaudit.createBoard({ mode: 'like', registeredOnly: true });
  await plaudit.ok('PUT', board.itemPath('post'), {});
  const patch = async (item: string, body: object) =>
    (await plaudit.request('PATCH', board.itemPath(item), body, mia)).status;
  for (const body of [{}, { boost: 5 }, { locked: true, owner: 'mia' }]) expect(await patch('post', body)).toBe(403);
  expect(await patch('unregistered', { locked: false })).toBe(404);
  const { job } = (await plaudit.request('POST', '/v1/voters/ann/erase', { votes: 'keep' })).body;
  expect((await plaudit.request('GET', `/v1/jobs/${job}`, undefined, mia)).status).toBe(404);
});

test.each(DATABASES)('the log on %s names the key behind each action, and holds no secret', async (database) => {
  let now = Date.now();
  const plaudit = await startPlaudit(installation(database, MODERATED), { clock: () => now });
  const board = await plaudit.createBoard({ mode: 'like', hideCounts: true });
  await plaudit.ok('PUT', board.itemPath('é😀'), { owner: 'ann', meta: { by: 'the host' } });
  await board.vote('é😀', 'bot');
  expect(await plaudit.ok('GET', board.itemPath('é😀'), undefined, mia)).toMatchObject({ up: 1 });

  const [ban, item] = [`${board.voterPath('bot')}/ban`, board.itemPath('é😀')];
  const steps = [
    ['PUT', ban, undefined, MODERATOR_KEY],
    ['PUT', ban, undefined, KEYS.PLAUDIT_ADMIN_KEYS],
    ['DELETE', ban, undefined, KEYS.PLAUDIT_ADMIN_KEYS],
    ['PATCH', item, { locked: true }, 'a-key-without-a-name'],
    ['PATCH', item, { boost: 1 }, KEYS.PLAUDIT_API_KEYS],
    ['PATCH', item, { locked: null }, KEYS.PLAUDIT_API_KEYS],
    ['PUT', item, { locked: true }, KEYS.PLAUDIT_ADMIN_KEYS],
    ['PUT', item, { locked: true, owner: 'bob' }, KEYS.PLAUDIT_API_KEYS],
    ['PUT', item, {}, KEYS.PLAUDIT_API_KEYS],
    ['DELETE', item, undefined, MODERATOR_KEY],
  ] as const;
  for (const [method, path, body, token] of steps) {
    now += 10;
    await plaudit.ok(method, `${path}?wait=archived`, body, { token });
  }
  const actions = (await plaudit.pages('/v1/actions?limit=2', 'actions')).flat();
  expect(actions.map(({ by, action, item, voter }) => `${by} ${action} ${item ?? voter}`)).toEqual([
    'mia remove é😀',
    'api unlock é😀',
    'admin lock é😀',
    'api unlock é😀',
    'moderator-2 lock é😀',
    'admin unban bot',
    'mia ban bot',
  ]);
  expect(await plaudit.drift()).toEqual([]);
  const log = JSON.stringify(await plaudit.ok('GET', '/v1/events?limit=100'));
  expect(log).toContain('"by":"mia"');
  expect(log + JSON.stringify(plaudit.logs)).not.toMatch(/the-secret|without-a-name|the-admin-key/);
});

test.each(['mia:', ':hunter2', 'm/a:hunter2', 'mia:hunter2,max:hunter2', 'mia:the-api-key', 'admin:hunter2'])(
  'the moderator keys %s are refused, and not repeated',
  (PLAUDIT_MODERATOR_KEYS) => {
    expect(() => parseSettings({ ...KEYS, PLAUDIT_MODERATOR_KEYS })).toThrow(
      /^PLAUDIT_MODERATOR_KEYS (?!.*(hunter2|the-api-key))/,
    );
  },
);
