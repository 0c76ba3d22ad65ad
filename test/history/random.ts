/** A seeded linear congruential generator. The seed fixes the choices; the network decides their order. */
export class Random {
  constructor(private state: number) {}

  /** An integer from 0 up to, but not including, `limit`. */
  below(limit: number) {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * limit);
  }

  chance(percent: number) {
    return this.below(100) < percent;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  shuffle<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.map(() => left.splice(this.below(left.length), 1)[0]);
  }

  fork() {
    return new Random(Math.imul(this.below(2 ** 32), 0x9e3779b1) >>> 0);
  }
}

/** A list to pick from, with each kind as often as its weight says. */
export const weighted = <T extends string>(weights: Record<T, number>) =>
  Object.entries<number>(weights).flatMap(([kind, weight]) => Array<T>(weight).fill(kind as T));
