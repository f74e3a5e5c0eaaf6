import { printable } from '../app/index.ts';
import type { Difference } from '../domain/differences.ts';
import type { Comparison } from '../jobs/index.ts';
import type { ReplayProgress } from '../projector/replay/index.ts';
import { count, say } from './output.ts';

const PROGRESS_EVERY_MS = 1000;

export function progressPrinter(): (progress: ReplayProgress) => void {
  let last = { phase: '', at: 0 };
  return ({ projection, phase, applied, total, eventsPerSecond, secondsLeft }) => {
    if (phase === last.phase && (phase !== 'replaying' || performance.now() - last.at < PROGRESS_EVERY_MS)) return;
    const compared = last.phase === 'comparing';
    last = { phase, at: performance.now() };
    if (phase !== 'replaying') return say(`${projection}: ${phase}`);
    if (compared) return say(`${projection}: catching up`);
    const pace = secondsLeft === null ? '' : `, ${count(eventsPerSecond)} a second, ${secondsLeft} s left`;
    say(`${projection}: replaying ${count(applied)} of ${count(total)} events${pace}`);
  };
}

export function differenceLine(subject: string, { place, found, expected }: Difference): string {
  return printable(`${subject}: ${place} is ${found ?? 'absent'}, the log says ${expected ?? 'absent'}`);
}

export function summaryLines({ subject, differing, compared, skipped, unmendable }: Comparison): string[] {
  return [
    `${subject}: ${count(differing)} of ${count(compared)} values differ`,
    ...Array.from(skipped, (what) => `${subject}: could not compare ${what}`),
    ...Array.from(unmendable, (what) => printable(`${subject}: ${what}`)),
  ];
}
