import type { Service } from '../../app/index.ts';
import type { PlauditEvent } from '../../domain/events.ts';
import type { Generation } from '../../projector/generations/index.ts';
import { cellsOf, readCells } from '../../projector/replay/index.ts';
import { JobRecords } from '../engine/index.ts';
import { type Condition, someRows, stretchesOf, tablesOf } from './projected-rows.ts';

// Looks for an id where Plaudit does not know the layout: in users' own projections, and in texts.

const REDACTED = '[removed]';

/** The id as a whole word, plain or as JSON escapes it. */
function patternOf(id: string): RegExp {
  const forms = [id, JSON.stringify(id).slice(1, -1)].map((form) => form.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&'));
  return new RegExp(`(?<![\\p{L}\\p{N}_-])(?:${forms.join('|')})(?![\\p{L}\\p{N}_-])`, 'gu');
}

export function globOf(text: string): string {
  return text.replace(/[*?[\\\]]/g, '\\$&');
}

/** The first table or shard of a generation that holds the id. Columns named in `except` hold other kinds of id. */
export async function findMention(
  { stores, log }: Service,
  generation: Generation,
  id: string,
  except: readonly string[],
  between: () => Promise<void>,
): Promise<string | undefined> {
  const { sql, redis } = stores;
  const like = `%${JSON.stringify(id).replace(/[!%_]/g, '!$&')}%`;
  for (const table of tablesOf([generation])) {
    const terms = Object.entries(table.columns)
      .filter(([column, type]) => (type === 'id' || type === 'text') && !except.includes(column))
      .map(([column]) => `"${column}" = ? OR "${column}" LIKE ? ESCAPE '!'`);
    if (terms.length === 0) continue;
    const anywhere: Condition = [terms.join(' OR '), terms.flatMap(() => [id, like])];
    for await (const stretch of stretchesOf(sql, table, anywhere)) {
      if ((await someRows(sql, table, stretch)).length > 0) return `the table ${table.name}`;
      await between();
    }
  }
  const pattern = patternOf(id);
  for (const shard of generation.shards) {
    for await (const cells of cellsOf(stores, generation, shard)) {
      const { values } = await readCells(redis, shard, log.partitions.count, cells);
      const texts = cells.flatMap(([type, key, member], index) => [
        key,
        type === 'list' ? '' : member,
        type === 'zset' || type === 'set' ? '' : (values[index] ?? ''),
      ]);
      if (texts.some((text) => text.search(pattern) >= 0)) return `the keys ${shard}*`;
      await between();
    }
  }
  return undefined;
}

/** A dead letter is a copy of its event, so it changes as the event does. Its error may quote the id. */
export async function rewriteDeadLetters(
  { projections, stores }: Service,
  generations: readonly Generation[],
  id: string,
  rewrite: (event: PlauditEvent) => PlauditEvent,
): Promise<void> {
  for (const generation of generations) {
    await projections.withTarget(generation, async (target) => {
      for (const letter of await target.deadLetters()) {
        const event = rewrite(letter.event);
        if (event === letter.event) continue;
        const { partition, seq } = event;
        const text = JSON.stringify({ ...letter, event, error: letter.error.replace(patternOf(id), REDACTED) });
        if (event.type === 'event.dropped') await target.release(letter, false);
        else if (generation.store === 'sql') {
          await stores.sql.query(
            `UPDATE ${stores.prefix}_dead_letters SET letter = ? WHERE projection = ? AND generation = ? AND part = ? AND seq = ?`,
            [text, generation.projection, generation.number, partition, seq],
          );
        } else {
          for (const key of generation.shards.map((shard) => `${shard}_parked`))
            if (await stores.redis.call('hexists', key, `${partition}:${seq}`))
              await stores.redis.call('hset', key, `${partition}:${seq}`, text);
        }
      }
    });
  }
}

/** What a verification or a rebuild found to differ, and why a job failed, may name people. */
export async function redactJobs({ stores }: Service, id: string): Promise<void> {
  const { table } = new JobRecords(stores);
  const redact = (text: string): string => text.replace(patternOf(id), REDACTED);
  const jobs = await stores.sql.query<{ id: string; result: string | null; error: string | null }>(
    `SELECT id, result, error FROM ${table} WHERE state = 'failed' OR (state = 'done' AND kind IN ('verify', 'rebuild'))`,
  );
  for (const job of jobs) {
    const result =
      job.result &&
      JSON.stringify(JSON.parse(job.result, (_, value) => (typeof value === 'string' ? redact(value) : value)));
    const error = job.error && redact(job.error);
    if (result !== job.result || error !== job.error)
      await stores.sql.query(`UPDATE ${table} SET result = ?, error = ? WHERE id = ?`, [result, error, job.id]);
  }
}
