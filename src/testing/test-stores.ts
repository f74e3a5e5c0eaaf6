import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OperatorError } from '../domain/errors.ts';
import { hasRedis, parseSettings, type Settings, settingsFindings } from '../settings/index.ts';
import { startEmbedded } from '../stores/embedded/index.ts';
import { databaseTemplate } from './database-template.ts';

const DEFAULTS = { PORT: '0', PLAUDIT_PARTITIONS: '2', PLAUDIT_LOG_LEVEL: 'error' };

interface TestStores {
  settings: Settings;
  /** The variables given, with the URLs of the embedded stores. */
  env: Record<string, string | undefined>;
  stop(): Promise<void>;
}

/** Starts an embedded store, in a temporary folder, for each one that `given` does not name. */
export async function startTestStores(given: Readonly<Record<string, string | undefined>> = {}): Promise<TestStores> {
  const asked = parseSettings({ ...DEFAULTS, ...given });
  const errors = settingsFindings(asked, given).filter(({ level }) => level === 'error');
  if (errors.length > 0) throw new OperatorError(errors.map(({ message }) => message).join('\n'));

  const dataDir = mkdtempSync(join(tmpdir(), 'plaudit-testing-'));
  const remove = (): void => {
    process.off('exit', remove);
    rmSync(dataDir, { recursive: true, force: true, maxRetries: 3 });
  };
  process.on('exit', remove);
  try {
    const needs = { redis: !hasRedis(asked), sql: !asked.DATABASE_URL };
    const template = needs.sql && (await databaseTemplate());
    if (template) cpSync(template, join(dataDir, 'postgres'), { recursive: true });
    const embedded = await startEmbedded({ dataDir, ...needs, say: console.error });
    const urls = {
      REDIS_URL: asked.REDIS_URL ?? embedded.redisUrl,
      DATABASE_URL: asked.DATABASE_URL ?? embedded.databaseUrl,
    };
    return { settings: { ...asked, ...urls }, env: { ...given, ...urls }, stop: () => embedded.stop().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}
