import { execFileSync } from 'node:child_process';
import { parseOptions } from './options.ts';
import { SUITES } from './rows/index.ts';
import { describeMachine } from './support/machine.ts';
import { ROOT } from './support/processes.ts';
import { Report } from './support/report.ts';
import { Stage, startDatabase } from './support/stage.ts';

const options = parseOptions(SUITES);
if (options.build) execFileSync('npm', ['run', '--silent', 'build'], { cwd: ROOT, stdio: ['ignore', 2, 2] });

const database = await startDatabase();
const report = new Report();
const machine = await describeMachine(database, options);
for (const [name, row] of options.rows) {
  const started = performance.now();
  const stage = new Stage(name, database, options, report);
  console.error(`\n${name}:`);
  try {
    await row(stage);
  } catch (error) {
    report.fail(name, error);
    process.exitCode = 1;
  }
  await stage.close();
  console.error(`  (${name} took ${Math.round((performance.now() - started) / 1000)} s)`);
}
await database.stop();
console.log(`\n${machine}\n\n${report.markdown()}`);
