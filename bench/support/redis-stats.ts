import type { TestRedis } from '../../test/support/servers/index.ts';
import { figure } from './report.ts';

const COMMANDS_SHOWN = 15;
const SLOW_MICROSECONDS = 500;
const SLOWLOG_ENTRIES = 1_000_000;

export async function info(redis: TestRedis, section: string): Promise<Record<string, string>> {
  const lines = (await redis.call('INFO', section)).matchAll(/^([^#:\s]+):(.*?)\r$/gm);
  return Object.fromEntries(Array.from(lines, ([, name, value]) => [name, value]));
}

/** Without the buffers of clients and the AOF, which come and go. */
export async function storedBytes(redis: TestRedis): Promise<number> {
  const memory = await info(redis, 'memory');
  return Number(memory.used_memory) - Number(memory.mem_clients_normal) - Number(memory.mem_aof_buffer);
}

export async function printCommandStats(redis: TestRedis, title: string): Promise<void> {
  const commands = Object.entries(await info(redis, 'commandstats')).map(([name, stats]) => {
    const [calls = 0, microseconds = 0] = stats.split(',').map((pair) => Number(pair.split('=')[1]));
    return { name: name.replace('cmdstat_', ''), calls, microseconds };
  });
  console.error(`  Redis commandstats of ${title}. A script's or EXEC's time includes its commands'.`);
  for (const { name, calls, microseconds } of commands
    .sort((a, b) => b.microseconds - a.microseconds)
    .slice(0, COMMANDS_SHOWN)) {
    const cells = [
      `${figure(calls)} calls`,
      `${figure(microseconds / 1000)} ms`,
      `${figure(microseconds / calls)} µs each`,
    ];
    console.error(`    ${name.padEnd(16)}${cells.map((cell) => cell.padStart(18)).join('')}`);
  }
}

/** The slowest entry that SLOWLOG takes during `work`. Nothing, if no command was slow enough to be logged. */
export async function slowestDuring(
  redis: TestRedis,
  work: () => Promise<unknown>,
): Promise<{ ms: number; command: string; loggedMs: number[] }> {
  await redis.call('CONFIG', 'SET', 'slowlog-log-slower-than', SLOW_MICROSECONDS, 'slowlog-max-len', SLOWLOG_ENTRIES);
  await redis.call('SLOWLOG', 'RESET');
  await work();
  const entries = await redis.call<[id: number, time: number, microseconds: number, args: string[]][]>(
    'SLOWLOG',
    'GET',
    -1,
  );
  const logged = entries.filter(([, , , [name]]) => !/^slowlog$/i.test(name ?? '')).sort((a, b) => b[2] - a[2]);
  const [slowest] = logged;
  const loggedMs = logged.map(([, , microseconds]) => microseconds / 1000);
  if (!slowest) return { ms: SLOW_MICROSECONDS / 1000, command: 'none took that long', loggedMs };
  const [, , microseconds, [name, ...args]] = slowest;
  const key = args.find((arg) => /^bench\d+:/.test(arg))?.replace(/^bench\d+:(\{\w+\}:)?/, '');
  return { ms: microseconds / 1000, command: [name, key].filter(Boolean).join(' '), loggedMs };
}
