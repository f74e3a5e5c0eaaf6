import type { Command } from 'commander';
import { UsageError } from '../domain/errors.ts';
import { type ReadFlags, readFlagsSchema } from './options.ts';

export { readFlagsSchema };

/** Declares the flags that say how a file of votes is read. */
export function addReadFlags(command: Command): Command {
  return command
    .option('--voter <column>', 'column of voter ids: a name, or a number counted from 1')
    .option('--item <column>', 'column of item ids')
    .option('--value <column>', 'column of values, or of counts on a tally board')
    .option('--no-value', 'read no value column: every row is one like')
    .option('--at <column>', 'column of times')
    .option('--no-at', 'read no time column')
    .option('--no-header', 'the first row is a vote; give the columns by number')
    .option('--zone <zone>', 'time zone of times that have no offset: UTC, Europe/Berlin, +05:30')
    .option('--day-order <order>', 'how to read 01/02/2024: dmy, mdy or ymd')
    .option('--time-unit <unit>', 'unit of numeric times: s, ms, us, ns or excel (default: by their size)')
    .option('--false-means <vote>', 'what false and no mean on an updown board: down or clear')
    .option('--ids <reading>', 'for ids that look damaged: literal takes them as written, integer reads 12.0 as 12')
    .option('--format <format>', 'csv, tsv, ndjson or json (default: by content)')
    .option('--delimiter <character>', 'what separates cells, such as ";" or tab (default: by content)')
    .option('--no-quotes', 'double quotes in cells are ordinary characters')
    .option('--encoding <name>', 'encoding of a file that has no byte-order mark, such as windows-1252');
}

/** Turns commander's option object into all of `ReadOptions` but the board's mode. */
export function parseReadFlags(flags: unknown): ReadFlags {
  const parsed = readFlagsSchema.safeParse(flags);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) => {
    const flag = String(path[0]).replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    return `--${flag} ${message}`;
  });
  throw new UsageError(faults.join('\n'));
}
