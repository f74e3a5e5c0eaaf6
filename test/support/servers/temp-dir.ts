import { spawn } from 'node:child_process';
import { chmodSync, mkdtempSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// The pipe closes when this process ends. The pause lets servers, which are killed at that moment, stop writing.
const SWEEPER_SCRIPT = 'read _; sleep 1; rm -rf "$1" || { sleep 5; rm -rf "$1"; }';

let parent: string | undefined;

/** A new folder that is removed when this process ends, even by SIGKILL. */
export function tempDir(label: string): string {
  if (!parent) {
    parent = mkdtempSync(join(tmpdir(), 'plaudit-test-'));
    // PostgreSQL runs as another user when the tests run as root.
    chmodSync(parent, 0o711);
    const sweeper = spawn('/bin/sh', ['-c', SWEEPER_SCRIPT, 'plaudit-sweeper', parent], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    sweeper.unref();
    (sweeper.stdin as Socket).unref();
  }
  return mkdtempSync(join(parent, `${label}-`));
}
