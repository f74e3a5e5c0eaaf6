import { entryOf } from '../../domain/collections.ts';
import { messageOf } from '../../domain/errors.ts';
import type { Argument, Script } from './script.ts';

/** Redis serves nobody else during a bundle. This much work, as scripts estimate it, is some milliseconds. */
const MAX_BUNDLE_MICROSECONDS = 5000;

interface Call {
  prefix: string;
  args: readonly Argument[];
  resolve(reply: unknown): void;
  reject(error: unknown): void;
}

interface Bundle {
  calls: Call[];
  microseconds: number;
}

type Evaluate = (script: Script<unknown>, keys: string[], args: Argument[]) => Promise<unknown>;

/**
 * Makes one command of the calls of one script that leave a connection together. Sending a command, starting a script
 * and making its functions cost both sides more than a vote or a page does.
 */
export class Bundles {
  /** In a Cluster, a command may name keys of one slot only. */
  oneSlotOnly = false;
  private readonly open = new Map<Script<unknown>, Map<string, Bundle>>();

  constructor(private readonly evaluate: Evaluate) {}

  /** A call that failed inside the script resolves with its Error. */
  add(script: Script<unknown>, microseconds: number, prefix: string, args: readonly Argument[]): Promise<unknown> {
    const bundles = entryOf(this.open, script, () => new Map());
    const group = this.oneSlotOnly ? prefix : '';
    let bundle: Bundle | undefined = bundles.get(group);
    if (!bundle || bundle.microseconds + microseconds > MAX_BUNDLE_MICROSECONDS) {
      if (bundle) this.send(script, bundle.calls);
      bundle = { calls: [], microseconds: 0 };
      bundles.set(group, bundle);
    }
    bundle.microseconds += microseconds;
    const { calls } = bundle;
    return new Promise((resolve, reject) => calls.push({ prefix, args, resolve, reject }));
  }

  flush(): void {
    if (this.open.size === 0) return;
    for (const [script, bundles] of this.open) for (const { calls } of bundles.values()) this.send(script, calls);
    this.open.clear();
  }

  private send(script: Script<unknown>, calls: readonly Call[]): void {
    const keys: string[] = [];
    const args: Argument[] = [];
    for (const call of calls) {
      keys.push(call.prefix);
      args.push(call.args.length, ...call.args);
    }
    this.evaluate(script, keys, args).then(
      (replies) => {
        for (const [index, call] of calls.entries()) call.resolve((replies as unknown[])[index]);
      },
      (error) => {
        // A proxy can have a Cluster's rule without saying that it is one. Nothing has run.
        const splits = calls.length > 1 && messageOf(error).includes('CROSSSLOT');
        this.oneSlotOnly ||= splits;
        for (const call of calls) splits ? this.send(script, [call]) : call.reject(error);
      },
    );
  }
}
