import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';

interface Pending {
  deadline: number;
  /** Undefined once the call has ended. */
  reject: ((error: Error) => void) | undefined;
}

/**
 * Times out calls to a store, with one timer for all. Its clock runs only while the event loop turns: after a
 * pause of this process, replies may be waiting unread, and the pause is not the store's fault. The timers
 * are Node's own, since a test that fakes time has not stopped the network.
 */
export class Deadlines {
  /** Oldest first. A `Set` would keep ended calls and their replies in its discarded tables until a full collection. */
  private pending: Pending[] = [];
  private readonly step: number;
  private timer: NodeJS.Timeout | undefined;
  private clock = 0;
  private tickedAt = 0;
  private latest = 0;

  constructor(typical: number) {
    this.step = Math.max(1, Math.min(50, typical / 10));
  }

  /** Settles as `work` does, or rejects after `ms`. A call behind a longer one gets as long as that one. */
  watch<T>(work: Promise<T>, ms: number): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.pending.length === 0) this.wake();
      this.latest = Math.max(this.latest, this.clock + this.step + ms);
      const call: Pending = { deadline: this.latest, reject };
      this.pending.push(call);
      work.then(
        (result) => (this.end(call), resolve(result)),
        (error) => (this.end(call), reject(error)),
      );
    });
  }

  /** Gives every pending call at least `ms` from now. */
  extend(ms: number): void {
    const deadline = this.clock + this.step + ms;
    this.latest = Math.max(this.latest, deadline);
    for (const call of this.pending) call.deadline = Math.max(call.deadline, deadline);
  }

  /** Rejects every pending call. */
  abort(error: Error): void {
    for (const call of this.pending) call.reject?.(error);
    this.pending = [];
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private end(call: Pending): void {
    call.reject = undefined;
    while (this.pending[0] && !this.pending[0].reject) this.pending.shift();
  }

  private wake(): void {
    this.latest = 0;
    if (this.timer) return;
    this.tickedAt = performance.now();
    this.timer = setInterval(() => this.tick(), this.step);
  }

  private tick(): void {
    const now = performance.now();
    this.clock += Math.min(now - this.tickedAt, 2 * this.step);
    this.tickedAt = now;
    const [oldest] = this.pending;
    if (!oldest || oldest.deadline <= this.clock) this.abort(new Error('it did not answer in time'));
  }
}
