/** Far longer than healthy projections lag. A read with a position bypasses caches and replicas, so it has to end. */
export const REMEMBER_MS = 60_000;
export const MAX_SUBJECTS = 50_000;

interface Mark {
  partition: number;
  epoch: number;
  seq: number;
  until: number;
}

/** A position is `<partition>.<epoch>.<seq>`, or several of those joined by `_`. */
function parse(position: string, until: number): Mark[] {
  return position.split('_').flatMap((part) => {
    const [, partition, epoch, seq] = /^(\d+)\.(\d+)\.(\d+)$/.exec(part) ?? [];
    return Number(seq) > 0 ? { partition: Number(partition), epoch: Number(epoch), seq: Number(seq), until } : [];
  });
}

/** A partition is applied in order, so its furthest mark stands for all others. */
function furthest(marks: readonly Mark[], now: number): Mark[] {
  const found = new Map<number, Mark>();
  for (const mark of marks) {
    if (mark.until <= now) continue;
    const known = found.get(mark.partition) ?? mark;
    const further = (mark.epoch - known.epoch || mark.seq - known.seq) > 0 ? mark : known;
    found.set(mark.partition, { ...further, until: Math.max(mark.until, known.until) });
  }
  return [...found.values()];
}

/** The positions of recent writes, by what they were about. */
export class Positions {
  /** Least recently written first. */
  private readonly subjects = new Map<string, Mark[]>();

  constructor(private readonly now: () => number = () => performance.now()) {}

  remember(subjects: Iterable<string>, position: string): void {
    const now = this.now();
    const marks = parse(position, now + REMEMBER_MS);
    for (const subject of new Set(subjects)) {
      const known = this.subjects.get(subject);
      this.subjects.delete(subject);
      this.subjects.set(subject, known ? furthest([...known, ...marks], now) : marks);
    }
    for (const [subject, kept] of this.subjects) {
      if (this.subjects.size <= MAX_SUBJECTS && kept.some(({ until }) => until > now)) break;
      this.subjects.delete(subject);
    }
  }

  /** One position that covers every remembered write about these subjects. */
  recall(subjects: readonly string[]): string | undefined {
    const marks = furthest(
      subjects.flatMap((subject) => this.subjects.get(subject) ?? []),
      this.now(),
    );
    return marks.map(({ partition, epoch, seq }) => `${partition}.${epoch}.${seq}`).join('_') || undefined;
  }
}
