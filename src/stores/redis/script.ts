import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

export type Argument = string | number;

const EACH_CALL = '\n-- #each call\n';

/**
 * A Lua script that answers with `Reply`.
 *
 * Every call gets one key: the prefix of the partition or shard that it works on, from which it builds its key
 * names. That key never exists, so a Cluster refuses the script up front while the slot is being moved, instead of
 * failing halfway at the first key that has already left.
 */
export class Script<Reply> {
  declare readonly reply: Reply;
  readonly source: string;
  readonly sha: string;

  /**
   * A line `-- #include name.lua` stands for that file, which lies beside the script.
   *
   * Calls of a script with `microsecondsOf`, an estimate of a call's work, are sent in bundles. What follows its line
   * `-- #each call` runs for each, with that call's KEYS and ARGV, and what precedes it runs once.
   */
  constructor(
    file: URL,
    readonly microsecondsOf?: (args: readonly Argument[]) => number,
  ) {
    this.source = microsecondsOf ? bundled(sourceOf(file)) : sourceOf(file);
    this.sha = createHash('sha1').update(this.source).digest('hex');
  }
}

function sourceOf(file: URL): string {
  return readFileSync(file, 'utf8').replace(/^-- #include (\S+)$/gm, (_, name: string) =>
    sourceOf(new URL(name, file)),
  );
}

function bundled(source: string): string {
  const [once = '', each] = source.split(EACH_CALL);
  if (each === undefined) throw new Error(`A script that is bundled needs the line "${EACH_CALL.trim()}".`);
  const shadowed = once.replace('\n', '\nlocal BUNDLED_KEYS, BUNDLED_ARGV, KEYS, ARGV = KEYS, ARGV, KEYS ');
  return `${shadowed}\nlocal function each_call()\n${each}end\n${sourceOf(new URL('./bundle.lua', import.meta.url))}`;
}
