import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';

/** In /proc/<pid>/stat, counting from the field after the command's name. */
const START_TIME_FIELD = 19;

/**
 * Tells a living process from an earlier one that had the same id, by when it started. Undefined if there is no such
 * process, or only its zombie.
 */
export function birthmarkOf(pid: number): string | undefined {
  try {
    const { state, started } = existsSync('/proc/self/stat') ? fromProc(pid) : fromPs(pid);
    return state.startsWith('Z') ? undefined : createHash('sha256').update(started).digest('hex').slice(0, 16);
  } catch (error) {
    if (meansGone(error)) return undefined;
    throw error;
  }
}

function fromProc(pid: number) {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
  return { state: fields[0] ?? '', started: `${boot} ${fields[START_TIME_FIELD]}` };
}

function fromPs(pid: number) {
  const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
  const line = execFileSync('ps', ['-o', 'stat=', '-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8', env });
  const [state = '', ...started] = line.trim().split(/\s+/);
  return { state, started: started.join(' ') };
}

function meansGone(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if ('status' in error) return error.status === 1;
  return 'code' in error && (error.code === 'ENOENT' || error.code === 'ESRCH');
}
