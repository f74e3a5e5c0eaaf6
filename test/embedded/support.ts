import pg from 'pg';
import { claimsOn } from '../../src/stores/embedded/claims.ts';
import { processes } from '../support/servers/processes.ts';

export async function connect(url: string) {
  const client = new pg.Client(url);
  client.on('error', () => {});
  await client.connect();
  return client;
}

export async function query(url: string, text: string, values?: unknown[]) {
  const client = await connect(url);
  return (await client.query(text, values).finally(() => client.end())).rows;
}

export const storePids = (dataDir: string) => claimsOn(dataDir, 'store').map(({ pid }) => pid);

export async function descendantsOf(pid: number): Promise<number[]> {
  const all = await processes();
  const family = [pid];
  for (const member of family) family.push(...all.filter(({ parent }) => parent === member).map((child) => child.pid));
  return family.slice(1);
}

export async function living(pids: number[]): Promise<number[]> {
  return (await processes()).map(({ pid }) => pid).filter((pid) => pids.includes(pid));
}
