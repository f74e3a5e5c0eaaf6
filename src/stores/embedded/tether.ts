import { type SpawnOptions, spawn } from 'node:child_process';

const KEPT_OUTPUT_CHARS = 2_000;
const STOP_GRACE_S = 20;

/**
 * Reads a process id, then waits on a pipe that closes when this process ends, however it ends. Node has no way to
 * ask the kernel for that, and a shell costs a fraction of a second Node.
 */
const WATCHDOG_SCRIPT = `
read pid || exit
read _
kill -s "$1" "$pid" || exit
kill -s CONT "$pid"
tenths=0
while kill -0 "$pid"; do
  if [ $((tenths += 1)) -gt ${STOP_GRACE_S * 10} ]; then kill -s KILL -- "-$pid"; exit; fi
  sleep 0.1
done`;

export interface Tethered {
  pid: number | undefined;
  /** Says how the process ended. Never rejects. */
  exited: Promise<string>;
  running(): boolean;
  /** The end of what the process printed. */
  output(): string;
  /** Asks the process to end, kills it if it does not, and waits until it is gone. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export type TetherOptions = Pick<SpawnOptions, 'argv0' | 'cwd' | 'env' | 'uid' | 'gid'> & {
  stopSignal?: NodeJS.Signals;
};

/** Starts a server that a Ctrl-C in the terminal does not reach, and that ends when this process does. */
export function spawnTethered(command: string, args: string[], options: TetherOptions = {}): Tethered {
  const { stopSignal = 'SIGTERM', ...spawnOptions } = options;
  const watchdog = spawn('/bin/sh', ['-c', WATCHDOG_SCRIPT, 'plaudit-watchdog', stopSignal.replace('SIG', '')], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const child = spawn(command, args, { ...spawnOptions, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  if (child.pid) watchdog.stdin.write(`${child.pid}\n`);

  let output = '';
  const keep = (text: unknown) => {
    output = `${output}${text}`.slice(-KEPT_OUTPUT_CHARS);
  };
  child.stdout.on('data', keep);
  child.stderr.on('data', keep);
  watchdog.stdin.on('error', keep);
  const watchdogGone = new Promise((resolve) => watchdog.once('exit', resolve).on('error', resolve));

  let running = true;
  const exited = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.once('exit', (code, signal) => resolve(signal ? `signal ${signal}` : `exit code ${code}`));
  }).then(async (how) => {
    running = false;
    // The id is free for reuse now, so the watchdog must never signal it.
    watchdog.kill('SIGKILL');
    await watchdogGone;
    return how;
  });

  return {
    pid: child.pid,
    exited,
    running: () => running,
    output: () => output.trim(),
    async stop(signal = stopSignal) {
      child.kill(signal);
      child.kill('SIGCONT');
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_GRACE_S * 1000);
      await exited;
      clearTimeout(timer);
    },
  };
}
