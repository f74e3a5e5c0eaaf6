import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser, openPage } from '../support/browser.ts';
import { listeningCli } from '../support/cli.ts';
import { installation, startPlaudit } from '../support/plaudit.ts';
import { until } from '../support/until.ts';

test('the demo casts labelled votes for a set time, has working buttons, and touches no configured store', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'demo-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const demoFolders = () => readdirSync(folder).filter((name) => /^plaudit-demo-|^real$/.test(name));
  const real = await startPlaudit(installation(), { worker: false });
  const env = { ...real.env, PLAUDIT_DATA_DIR: join(folder, 'real'), TMPDIR: folder };
  const [demo, browser] = await Promise.all([listeningCli(['demo', '--seconds', '1'], env), launchBrowser()]);
  onTestFinished(() => browser.close());
  expect(demoFolders()).toHaveLength(1);

  await until(() => demo.output.stderr.includes('The synthetic votes have ended'));
  const posts = await until(async () => {
    const items = await demo.board('synthetic-posts').ranking();
    return items.some(({ up }) => up > 0) && items;
  });
  for (const { meta } of posts) expect(meta.synthetic).toBe(true);

  const { page, faults } = await openPage(browser);
  await page.goto(`${demo.url}/demo`);
  await page.getByText('Synthetic data.').waitFor();
  const voter = await page.locator('#voter').textContent();
  const clicks = { 'synthetic-posts': -1, 'synthetic-photos': 1, 'synthetic-contest': 1 };
  for (const [board, vote] of Object.entries(clicks)) {
    const element = page.locator(`plaudit-button[board=${board}]`).first();
    await element.getByRole('button').last().click();
    const item = await element.getAttribute('item');
    await until(async () => (await demo.board(board).item(item, `voter=${voter}`)).vote === vote);
  }
  expect(faults).toEqual([]);

  demo.child.kill('SIGINT');
  expect((await demo.ended).code).toBe(0);
  expect(demoFolders()).toEqual([]);
  expect((await real.ok('GET', '/v1/boards')).boards).toEqual([]);
  expect((await real.request('GET', '/demo')).status).toBe(404);
});
