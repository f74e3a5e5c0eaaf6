#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { register } from 'node:module';
import { fileURLToPath } from 'node:url';
import { WINDOWS_ADVICE } from './windows.js';

// Only after a failure, because a command that is given its stores may well work there.
if (process.platform === 'win32') process.on('exit', (code) => code === 1 && console.error(WINDOWS_ADVICE));

const source = new URL('../src/cli/main.ts', import.meta.url);

if (existsSync(source)) {
  // In this process rather than under the tsx command, so that signals and the exit code need no forwarding.
  const tsx = await import('tsx/esm/api');
  tsx.register({ tsconfig: fileURLToPath(new URL('../tsconfig.json', import.meta.url)) });
  register('./unnamed.js', import.meta.url);
  await import(source.href);
} else {
  await import('../dist/src/cli/main.js');
}
