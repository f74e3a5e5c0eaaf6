import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { run } from '../../../src/stores/embedded/run.ts';

const PS_TIMEOUT_MS = 10_000;

/** The machine's living processes, zombies left out. Slim Linux images have no `ps`, and macOS has no /proc. */
export async function processes(): Promise<{ pid: number; parent: number }[]> {
  const lines = existsSync('/proc/self/stat')
    ? readdirSync('/proc')
        .filter((entry) => /^\d+$/.test(entry))
        .flatMap(statLine)
    : (await run('ps', ['-Ao', 'pid=,stat=,ppid='], { timeoutMs: PS_TIMEOUT_MS })).trim().split('\n');
  return lines
    .map((line) => line.trim().split(/\s+/))
    .filter(([, state]) => !state?.startsWith('Z'))
    .map(([pid, , parent]) => ({ pid: Number(pid), parent: Number(parent) }));
}

function statLine(pid: string): string[] {
  try {
    return [readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/\(.*\)/s, '')];
  } catch {
    // It ended since the folder was listed.
    return [];
  }
}
