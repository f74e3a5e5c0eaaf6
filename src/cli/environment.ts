import { type Command, InvalidArgumentError } from 'commander';
import { createLogger } from '../app/index.ts';
import { OperatorError } from '../domain/errors.ts';
import type { Settings } from '../settings/index.ts';
import { readEnvFile, settingsFindings, variables } from '../settings/index.ts';
import { readSettings } from './service.ts';

// Flags and env files become variables before a command runs, so settings have one source, and users' projections see
// the files too. A flag goes before the environment, and that before a file.

function loadEnvFile(path: string): Map<string, string> {
  const file = readEnvFile(path);
  if ('problem' in file) throw new OperatorError(`--env-file cannot read ${path}: ${file.problem}.`);
  const [line] = file.badLines;
  if (line !== undefined) {
    throw new OperatorError(
      `Line ${line} of ${path} is not NAME=value. Write one variable a line in UTF-8, close its quotes, and start comments with "#".`,
    );
  }
  return file.values;
}

/** For the program, before its commands are added. */
export function withEnvironmentFlags(program: Command): Command {
  return program
    .option(
      '--env-file <path>',
      'read variables that are not set from this file; repeatable',
      (path: string, earlier: string[] = []) => [...earlier, path],
    )
    .configureHelp({ showGlobalOptions: true })
    .hook('preAction', (_program, command) => {
      const {
        envFile = [],
        host,
        port,
      } = command.optsWithGlobals<{ envFile?: string[]; host?: string; port?: string }>();
      for (const [name, value] of new Map(envFile.flatMap((path) => [...loadEnvFile(path)])))
        process.env[name] ||= value;
      if (host) process.env.HOST = host;
      if (port) process.env.PORT = port;
    });
}

export function withPortFlag(command: Command): Command {
  return command.option('--port <port>', 'the port to listen on, in place of PORT; 0 takes a free one', (text) => {
    const { error } = variables.shape.PORT.safeParse(text);
    if (error) throw new InvalidArgumentError(`It ${error.issues[0]?.message}.`);
    return text;
  });
}

export function withAddressFlags(command: Command): Command {
  return withPortFlag(command).option('--host <address>', 'the address to listen on, in place of HOST', (text) => {
    if (!/^\w[\w.:%-]*$|^::[\w.:]*$/.test(text)) throw new InvalidArgumentError('Give a host name or an IP address.');
    return text;
  });
}

/** The settings for a process that keeps running, checked before any store is touched. Only an API can be left open. */
export function reviewedSettings(role: 'api' | 'worker'): Settings {
  const settings = readSettings();
  const findings = settingsFindings(settings, process.env);
  const isFatal = findings.some(({ level }) => level === 'error');
  if (role === 'api' && isFatal) throw new OperatorError(findings.map(({ message }) => message).join('\n'));
  const logger = createLogger(settings.PLAUDIT_LOG_LEVEL);
  for (const { level, message } of findings) if (level === 'warning') logger.warn(message);
  return settings;
}
