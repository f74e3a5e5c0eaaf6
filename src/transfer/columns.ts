import { OperatorError } from '../domain/errors.ts';
import { fold, ROLES, type Role, tierOf } from './column-names.ts';
import type { ReadOptions } from './options.ts';
import { shown } from './rows.ts';

const MAX_LISTED_COLUMNS = 20;

/** Indexes into a file's column names. `clock` is the time of day, where `at` holds only the date. */
export interface Columns {
  voter: number;
  item: number;
  value?: number | undefined;
  at?: number | undefined;
  clock?: number | undefined;
}

function indexesOf(names: string[], matches: (name: string, index: number) => boolean): number[] {
  return names.flatMap((name, index) => (matches(name, index) ? [index] : []));
}

export function columnNumber(flag: ReadOptions[Role]): number | undefined {
  return /^[1-9]\d*$/.test(String(flag)) ? Number(flag) : undefined;
}

function flagged(names: string[], flag: ReadOptions[Role]): number[] {
  if (flag === undefined || flag === false) return [];
  const number = columnNumber(flag);
  if (number !== undefined) return number <= names.length ? [number - 1] : [];
  const exact = indexesOf(names, (name) => name === flag);
  const folded = fold(String(flag));
  return exact.length > 0 || folded === '' ? exact : indexesOf(names, (name) => fold(name) === folded);
}

/** The columns that could play a role: those that its flag names, or else those with the best usual name. */
export function candidates(names: string[], role: Role, options: ReadOptions): number[] {
  if (options[role] !== undefined) return flagged(names, options[role]);
  const taken = ROLES.flatMap((other) => flagged(names, options[other]));
  const tiers = names.map((name, index) => (taken.includes(index) ? -1 : tierOf(name, role, options.mode)));
  const best = tiers.reduce((least, tier) => (tier === -1 ? least : Math.min(least, tier)), Number.POSITIVE_INFINITY);
  return indexesOf(names, (_name, index) => tiers[index] === best);
}

export function chooseColumns(names: string[], line: number, options: ReadOptions): Columns {
  const fault = (text: string) => new OperatorError(`Line ${line}: ${text}.`);
  const all = listColumns(names, [...names.keys()]);

  function choose(role: Role): number | undefined {
    const found = candidates(names, role, options);
    if (found.length > 1) {
      const what = role === 'at' ? 'time' : role;
      throw fault(`${listColumns(names, found)} could each be the ${what}: choose one with --${role}`);
    }
    if (found.length === 0 && options[role]) {
      throw fault(`--${role} ${shown(String(options[role]))} names no column: the file has ${all}`);
    }
    return found[0];
  }

  const voter = choose('voter');
  const item = choose('item');
  if (voter === undefined || item === undefined) {
    const missing = [voter === undefined ? ['voter'] : [], item === undefined ? ['item'] : []].flat();
    const flags = missing.map((role) => `--${role}`).join(' and ');
    const noHeader = options.format?.endsWith('json') ? '' : ', and pass --no-header if this line is a vote';
    throw fault(`found no ${missing.join(' or ')} column among ${all}: choose with ${flags}${noHeader}`);
  }
  const columns = { voter, item, value: choose('value'), ...(dateAndClock(names, options) ?? { at: choose('at') }) };
  for (const role of ROLES) {
    const twin = ROLES.find((other) => other !== role && columns[other] === columns[role]);
    if (twin && columns[role] !== undefined) throw fault(`--${role} and --${twin} name the same column: change one`);
  }
  return columns;
}

function dateAndClock(names: string[], options: ReadOptions): Pick<Columns, 'at' | 'clock'> | undefined {
  const found = candidates(names, 'at', options);
  const [at, clock] = ['date', 'time'].map((word) => found.find((index) => fold(names[index] ?? '') === word));
  return found.length === 2 && at !== undefined && clock !== undefined ? { at, clock } : undefined;
}

export function listColumns(names: string[], indexes: number[]): string {
  const listed = indexes
    .slice(0, MAX_LISTED_COLUMNS)
    .map((index) => (names[index] ? `${shown(names[index])} (column ${index + 1})` : `column ${index + 1}`));
  return (listed.join(', ') || 'no columns') + (indexes.length > MAX_LISTED_COLUMNS ? ', …' : '');
}

export function unusedColumns(names: string[], columns: Columns): number[] {
  const used = Object.values(columns);
  return indexesOf(names, (_name, index) => !used.includes(index));
}

export function describeColumns(names: string[], columns: Columns): string {
  const list = (...indexes: (number | undefined)[]) =>
    listColumns(
      names,
      indexes.filter((index) => index !== undefined),
    );
  const unused = unusedColumns(names, columns);
  return [
    `voter: ${list(columns.voter)}`,
    `item: ${list(columns.item)}`,
    `value: ${columns.value === undefined ? 'none, so each row counts as 1' : list(columns.value)}`,
    `time: ${columns.at === undefined ? 'none' : list(columns.at, columns.clock)}`,
    ...(unused.length > 0 ? [`ignored: ${listColumns(names, unused)}`] : []),
  ].join('; ');
}
