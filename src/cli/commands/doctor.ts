import type { Command } from 'commander';
import { printable } from '../../app/index.ts';
import { OperatorError } from '../../domain/errors.ts';
import { settingsFindings } from '../../settings/index.ts';
import { type Finding, finding } from '../../stores/findings.ts';
import { examineStores } from '../../telemetry/index.ts';
import { print } from '../output.ts';
import { readSettings, withRunningStores } from '../service.ts';

async function examine(): Promise<Map<string, Finding[]>> {
  const settings = readSettings();
  const findings = settingsFindings(settings, process.env);
  const complete = await withRunningStores(settings).catch((error) => {
    if (!(error instanceof OperatorError)) throw error;
    findings.push(finding.error('stores', error.message));
  });
  if (findings.length === 0) findings.push(finding.ok('settings', 'Nothing is amiss.'));
  return new Map([['Settings', findings], ...(complete ? await examineStores(complete) : [])]);
}

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .description('check the settings and the stores without changing them; exit 1 on a finding')
    .option('--json', 'print the findings as JSON')
    .action(async (flags: { json?: true }) => {
      const parts = await examine();
      const findings = [...parts].flatMap(([part, found]) => found.map((one) => ({ part, ...one })));
      if (flags.json) print(JSON.stringify({ findings }, null, 2));
      else {
        for (const [part, found] of parts) {
          print(part);
          for (const { level, message } of found) print(`  ${level.padEnd(7)}  ${printable(message)}`);
        }
      }
      const { length } = findings.filter(({ level }) => level !== 'ok');
      if (length > 0) throw new OperatorError(`${length === 1 ? '1 finding needs' : `${length} findings need`} you.`);
    });
}
