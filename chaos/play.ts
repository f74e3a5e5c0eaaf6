import type { Audit } from './audit/audit.ts';
import type { Result } from './report.ts';
import { type Scenario, type Setting, Stage } from './stage.ts';

/** Runs one scenario on an installation of its own, and judges it. */
export async function play(scenario: Scenario, setting: Setting): Promise<Result> {
  const stage = new Stage(setting);
  const { ledger, recoveriesMs } = stage;
  const problems: string[] = [];
  let fault = scenario.name;
  let audit: Audit | undefined;
  try {
    fault = await scenario.run(stage);
    await stage.clients.finish();
    audit = await stage.audit();
    const lost = scenario.mayLose ? audit.lostArchived : audit.lost;
    if (lost > 0) problems.push(`Acknowledged writes that the log lacks: ${lost}`);
    if (scenario.mayLose && audit.lost === 0) problems.push('Nothing was lost, so the fault did not strike');
    if (audit.duplicated > 0) problems.push(`Writes that the log holds twice: ${audit.duplicated}`);
    problems.push(...audit.differences);
  } catch (error) {
    problems.push(String(error));
  }
  problems.push(...ledger.complaints);
  const { acknowledged, retries, longestRequestMs } = ledger;
  await stage.close();
  const { name } = scenario;
  return { name, fault, acknowledged: acknowledged.length, retries, audit, recoveriesMs, longestRequestMs, problems };
}
