import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { type Holders, LEASE_LIFE } from './lease-script.js';

/** One write's wait, until each holder has answered or its lease has run out. */
export class Confirmation {
  private resolve!: () => void;
  readonly done = new Promise<void>((resolve) => (this.resolve = resolve));
  /** When each holder's lease ends. Undefined until Redis has listed them, which may be after some have answered. */
  private endsAt: Map<string, number> | undefined;
  private readonly answered = new Set<string>();
  /** Without a list, every lease from before the write has ended by then. Undefined until Redis has the write. */
  private allEndBy: number | undefined;
  private timer: NodeJS.Timeout | undefined;

  written(): void {
    this.allEndBy = performance.now() + LEASE_LIFE;
    this.update();
  }

  listed(holders: Holders): void {
    const now = performance.now();
    this.endsAt = new Map();
    for (const [name, left] of holders) this.endsAt.set(name, now + left);
    this.update();
  }

  answeredBy(name: string): void {
    this.answered.add(name);
    this.update();
  }

  end(): void {
    clearTimeout(this.timer);
    this.allEndBy = undefined;
    this.resolve();
  }

  private update(): void {
    if (this.allEndBy === undefined) return;
    let last = this.endsAt ? 0 : Infinity;
    for (const [name, time] of this.endsAt ?? []) if (!this.answered.has(name)) last = Math.max(last, time);
    const left = Math.min(last, this.allEndBy) - performance.now();
    if (left <= 0) return this.end();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.end(), Math.ceil(left));
  }
}
