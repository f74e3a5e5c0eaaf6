import { execFile, type SpawnOptions } from 'node:child_process';

const OUTPUT_MAX_BYTES = 64 * 1024 * 1024;
const REPORTED_OUTPUT_CHARS = 1_500;

export type RunOptions = Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'> & { timeoutMs: number };

/** Runs a command to its end and returns its standard output. A failure carries the end of what it printed. */
export function run(command: string, args: string[], { timeoutMs, ...options }: RunOptions): Promise<string> {
  return new Promise((resolve, reject) => {
    const limits = { timeout: timeoutMs, maxBuffer: OUTPUT_MAX_BYTES };
    const child = execFile(command, args, { ...options, ...limits }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const printed = (stderr.trim() || stdout.trim()).slice(-REPORTED_OUTPUT_CHARS);
      const reason = error.killed ? `no end after ${timeoutMs / 1000} s` : printed || error.message;
      reject(new Error(`${command} failed: ${reason}`, { cause: error }));
    });
    child.stdin?.end();
  });
}
