import { existsSync } from 'node:fs';
import { chmod, mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { run } from './run.ts';

const STEP_TIMEOUT_MS = 15 * 60_000;

export const MANAGERS = {
  apt: { executable: 'apt-get', install: ['install', '-y'], needsRoot: true },
  dnf: { executable: 'dnf', install: ['install', '-y'], needsRoot: true },
  apk: { executable: 'apk', install: ['add'], needsRoot: true },
  brew: { executable: 'brew', install: ['install'], needsRoot: false },
};

export type ManagerName = keyof typeof MANAGERS;
export const MANAGER_NAMES: ManagerName[] = ['apt', 'dnf', 'apk', 'brew'];

export const isRoot = () => process.getuid?.() === 0;

/** What a person would type to install the packages. */
export function installCommand(name: ManagerName, packages: string[]): string {
  const { executable, install, needsRoot } = MANAGERS[name];
  return [...(needsRoot && !isRoot() ? ['sudo'] : []), executable, ...install, ...packages].join(' ');
}

/** For dnf, apk and brew, none of which starts a service on installing it. */
export async function installPackages(name: ManagerName, executable: string, packages: string[]): Promise<void> {
  await run(executable, [...MANAGERS[name].install, ...packages], { timeoutMs: STEP_TIMEOUT_MS });
}

/**
 * Unpacks Debian packages, and the dependencies that this machine lacks, into `target`. Unlike an installation this
 * needs no root and runs no maintainer script, so no service starts. apt still checks the archive's signatures.
 */
export async function unpackDebianPackages(aptGet: string, packages: string[], target: string): Promise<void> {
  await mkdir(dirname(target), { recursive: true });
  const staging = await mkdtemp(`${target}.partial-`);
  try {
    const [lists, archives, root] = [join(staging, 'lists'), join(staging, 'archives'), join(staging, 'root')];
    // Root's apt downloads as the user `_apt`, who must be able to enter.
    await chmod(staging, 0o755);
    for (const folder of [lists, archives]) await mkdir(join(folder, 'partial'), { recursive: true });
    const settings = [
      `Dir::State::Lists=${lists}`,
      `Dir::Cache=${staging}`,
      `Dir::Cache::Archives=${archives}`,
      'Debug::NoLocking=true',
      'Acquire::Languages=none',
      'Acquire::Retries=3',
    ].flatMap((setting) => ['-o', setting]);
    const apt = (...args: string[]) => run(aptGet, [...settings, '-qq', ...args], { timeoutMs: STEP_TIMEOUT_MS });

    // One broken third-party source fails the update, though the lists that matter may have arrived.
    const [update] = await Promise.allSettled([apt('update')]);
    await apt('install', '--download-only', '--reinstall', '--no-install-recommends', ...packages).catch((error) => {
      throw update.status === 'rejected' ? update.reason : error;
    });
    for (const file of await readdir(archives)) {
      if (file.endsWith('.deb')) await run('dpkg', ['-x', join(archives, file), root], { timeoutMs: STEP_TIMEOUT_MS });
    }
    // The folder appears whole or not at all. If another process got there first, its copy is as good.
    await rename(root, target).catch((error) => {
      if (!existsSync(target)) throw error;
    });
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}
