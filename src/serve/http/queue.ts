interface Waiter {
  amount: number;
  admit(): void;
}

/** Shares out something that is limited, to callers in the order in which they ask. */
export class Queue {
  private used = 0;
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly limit: () => number) {}

  /** Takes an amount if it is free now and nobody is waiting. */
  tryTake(amount: number): boolean {
    if (this.waiters.size > 0 || !this.fits(amount)) return false;
    this.used += amount;
    return true;
  }

  /** Waits until an amount is free, and takes it. Resolves to false if `deadline`, in `performance.now()`, comes first. */
  async take(amount: number, deadline: number): Promise<boolean> {
    if (this.tryTake(amount)) return true;
    return new Promise((resolve) => {
      const giveUp = (): void => {
        this.waiters.delete(waiter);
        resolve(false);
        this.admitWaiters();
      };
      const timer = setTimeout(giveUp, Math.max(0, deadline - performance.now())).unref();
      const admit = (): void => {
        clearTimeout(timer);
        resolve(true);
      };
      const waiter = { amount, admit };
      this.waiters.add(waiter);
    });
  }

  /** Takes an amount that is in use already, even if that passes the limit. */
  force(amount: number): void {
    this.used += amount;
  }

  release(amount: number): void {
    this.used -= amount;
    this.admitWaiters();
  }

  /** An amount over the limit fits when nothing else is taken, since it would otherwise wait for ever. */
  private fits(amount: number): boolean {
    return this.used === 0 || this.used + amount <= this.limit();
  }

  private admitWaiters(): void {
    for (const waiter of this.waiters) {
      if (!this.fits(waiter.amount)) return;
      this.waiters.delete(waiter);
      this.used += waiter.amount;
      waiter.admit();
    }
  }
}
