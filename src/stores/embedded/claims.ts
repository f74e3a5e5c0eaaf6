import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { OperatorError } from '../../domain/errors.ts';
import { birthmarkOf } from './process-identity.ts';

const CLAIM_ATTEMPTS = 5;
const CLAIM_JITTER_MS = 100;
const LEFTOVER_GRACE_MS = 10_000;
const LEFTOVER_POLL_MS = 25;

type Role = 'owner' | 'store';

/**
 * A file that says a process is using the data folder. Its name identifies the process, so one that a killed process
 * left behind is known to be void, even once the id has been reused.
 */
export interface Claim {
  file: string;
  pid: number;
  isLive(): boolean;
}

const claimsDir = (dataDir: string) => join(dataDir, 'run');

export function claimsOn(dataDir: string, role: Role): Claim[] {
  const dir = claimsDir(dataDir);
  return (existsSync(dir) ? readdirSync(dir) : []).flatMap((name) => {
    const [, itsRole, pid, birthmark] = /^(\w+)-(\d+)-([0-9a-f]{16})$/.exec(name) ?? [];
    if (itsRole !== role) return [];
    return { file: join(dir, name), pid: Number(pid), isLive: () => birthmarkOf(Number(pid)) === birthmark };
  });
}

export function writeClaim(dataDir: string, role: Role, pid: number): string {
  mkdirSync(claimsDir(dataDir), { recursive: true, mode: 0o700 });
  const file = join(claimsDir(dataDir), `${role}-${pid}-${birthmarkOf(pid) ?? '0'.repeat(16)}`);
  writeFileSync(file, '', { mode: 0o600, flag: 'wx' });
  return file;
}

/** Makes this process the folder's only user, and returns the file to remove when it is done. */
export async function takeOwnership(dataDir: string): Promise<string> {
  const liveOwners = () => claimsOn(dataDir, 'owner').filter((claim) => claim.isLive());
  for (let attempt = 1; ; attempt++) {
    let [rival] = liveOwners();
    if (!rival) {
      // Claim first and look second: of two that start together, at least one sees the other and steps back.
      const mine = writeClaim(dataDir, 'owner', process.pid);
      rival = liveOwners().find(({ file }) => file !== mine);
      if (!rival) return mine;
      rmSync(mine);
    }
    if (attempt === CLAIM_ATTEMPTS) {
      throw new OperatorError(
        `Plaudit is already running on ${dataDir}, as process ${rival.pid}. Stop it, or set PLAUDIT_DATA_DIR to ` +
          'another folder. To add processes to it, use `plaudit serve` or `plaudit work`.',
      );
    }
    await sleep(Math.random() * CLAIM_JITTER_MS);
  }
}

/** Ends the stores of an owner that was killed. Two servers on the same files would corrupt them. */
export async function clearLeftovers(dataDir: string): Promise<void> {
  for (const claim of claimsOn(dataDir, 'store')) {
    if (!(await ends(claim, 'SIGTERM')) && !(await ends(claim, 'SIGKILL'))) {
      throw new OperatorError(`Process ${claim.pid} of an earlier run still uses ${dataDir}. End it and start again.`);
    }
    rmSync(claim.file, { force: true });
  }
  for (const claim of claimsOn(dataDir, 'owner')) if (!claim.isLive()) rmSync(claim.file, { force: true });
}

async function ends(claim: Claim, signal: NodeJS.Signals): Promise<boolean> {
  try {
    if (claim.isLive()) for (const each of [signal, 'SIGCONT']) process.kill(claim.pid, each);
  } catch {
    // It has just ended, or it is another user's. The wait below tells which.
  }
  const deadline = performance.now() + LEFTOVER_GRACE_MS;
  while (claim.isLive() && performance.now() < deadline) await sleep(LEFTOVER_POLL_MS);
  return !claim.isLive();
}
