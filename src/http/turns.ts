/** When no work has ended for this long, a store is stalled, and each waiting request should find that out for itself. */
const STALL_MS = 500;

/** Lets a few pieces of work run at a time, in the order of their arrival. */
export class Turns {
  private running = 0;
  private readonly waiting: (() => void)[] = [];
  private readonly stall = setTimeout(() => this.admit(this.waiting.length), STALL_MS).unref();

  constructor(private readonly atOnce: number) {}

  async take<T>(work: () => Promise<T>): Promise<T> {
    if (this.running < this.atOnce) this.running++;
    else {
      if (this.waiting.length === 0) this.stall.refresh();
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    }
    try {
      return await work();
    } finally {
      this.running--;
      this.stall.refresh();
      this.admit(this.atOnce - this.running);
    }
  }

  private admit(count: number): void {
    for (const resume of this.waiting.splice(0, Math.max(0, count))) {
      this.running++;
      resume();
    }
  }
}
