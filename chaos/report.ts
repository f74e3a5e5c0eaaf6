import type { Audit } from './audit/audit.ts';

const MAX_LISTED_PROBLEMS = 8;
const MAX_PROBLEM_CHARACTERS = 600;

export interface Result {
  name: string;
  fault: string;
  acknowledged: number;
  retries: number;
  /** Missing when the scenario did not get that far. */
  audit?: Audit;
  recoveriesMs: number[];
  longestRequestMs: number;
  /** Empty when the row holds. */
  problems: string[];
}

const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;

const COLUMNS: Record<string, (result: Result) => string | number | undefined> = {
  Fault: ({ fault }) => fault,
  Acknowledged: ({ acknowledged }) => acknowledged,
  Retries: ({ retries }) => retries,
  Lost: ({ audit }) => (audit?.lost ? `${audit.lost} (${audit.lostArchived} archived)` : audit?.lost),
  Duplicated: ({ audit }) => audit?.duplicated,
  'Differences from the log': ({ audit }) => audit?.differences.length,
  'Slowest recovery': ({ recoveriesMs }) => (recoveriesMs.length > 0 ? seconds(Math.max(...recoveriesMs)) : undefined),
  'Longest request': ({ longestRequestMs }) => seconds(longestRequestMs),
  Holds: ({ problems }) => (problems.length === 0 ? 'yes' : '**no**'),
};

export function report(results: readonly Result[]): string {
  const names = Object.keys(COLUMNS);
  const rows = results.map((result) => Object.values(COLUMNS).map((cell) => cell(result) ?? '–'));
  const lines = [names, names.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  for (const { name, problems } of results) {
    if (problems.length === 0) continue;
    const listed = problems.slice(0, MAX_LISTED_PROBLEMS).map((problem) => problem.slice(0, MAX_PROBLEM_CHARACTERS));
    if (problems.length > listed.length) listed.push(`and ${problems.length - listed.length} more`);
    lines.push('', `${name} does not hold:`, ...listed.map((problem) => `- ${problem}`));
  }
  return lines.join('\n');
}
