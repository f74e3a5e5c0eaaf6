import type { Finding } from '../../../client/index.ts';
import { call } from '../kit/api.ts';
import type { Child } from '../kit/dom.ts';
import { timeOfDay } from '../kit/format.ts';
import { badge, button, type Column, card, heading, row, table } from '../kit/parts.ts';
import type { View } from '../kit/view.ts';

const COLUMNS: Column[] = [['Level'], ['Part', 'wide'], ['Finding', 'grow']];
const LEVELS = { error: 'critical', warning: 'warning', ok: 'good' } as const;

async function findingsTable(): Promise<Child> {
  const { findings } = await call<{ findings: Finding[] }>('findings');
  const worstFirst = Object.keys(LEVELS).flatMap((level) => findings.filter((found) => found.level === level));
  return table(
    COLUMNS,
    worstFirst.map(({ level, part, message }) => row(COLUMNS, [badge(level, LEVELS[level]), part, message])),
  );
}

export function doctorView(): View {
  return {
    title: 'Doctor',
    content: async () => [
      heading('Doctor', button('Check again', 'refresh')),
      await card('Settings and stores', findingsTable(), `Checked at ${timeOfDay(Date.now())}, which changes nothing`),
    ],
  };
}
