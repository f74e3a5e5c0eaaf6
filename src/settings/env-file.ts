import { statSync } from 'node:fs';
import { readSettingFile } from './files.ts';

interface EnvFile {
  values: Map<string, string>;
  /** The numbers of the lines that are neither an assignment nor a comment. */
  badLines: number[];
}

const ASSIGNMENT =
  /[ \t]*(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*=(?:[ \t]*(?:"([^"]*)"|'([^']*)')[ \t]*(?:#[^\n]*)?(?:\n|$)|(?![ \t]*["'])([^\n]*)\n?)/y;
const LINE = /[^\n]*\n?/y;

/** Not `util.parseEnv`: on Node 20 a stray line swallows the next variable, and a "#" cuts a password short. */
function parse(text: string): EnvFile {
  const file: EnvFile = { values: new Map(), badLines: [] };
  for (let at = 0, line = 1; at < text.length; ) {
    ASSIGNMENT.lastIndex = LINE.lastIndex = at;
    const [taken = '', name, double, single, bare = ''] = ASSIGNMENT.exec(text) ?? LINE.exec(text) ?? [];
    if (name) file.values.set(name, double ?? single ?? bare.replace(/[ \t]#.*/, '').trim());
    else if (!/^\s*(#|$)/.test(taken)) file.badLines.push(line);
    at += taken.length;
    line += taken.split('\n').length - 1;
  }
  return file;
}

function isPipe(path: string): boolean {
  try {
    return statSync(path).isFIFO();
  } catch {
    return false;
  }
}

export function readEnvFile(path: string): EnvFile | { problem: string } {
  // Node reads the file after any `--env-file` itself, for NODE_OPTIONS, and so would leave a pipe empty.
  const file = isPipe(path) ? { problem: 'it is a pipe, not a file' } : readSettingFile(path);
  return 'problem' in file ? file : parse(file.text.replaceAll('\r\n', '\n'));
}
