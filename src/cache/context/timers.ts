import { AsyncResource } from 'node:async_hooks';

/** The async context in which the package was loaded: no request, no transaction. */
const origin = new AsyncResource('nestjs-method-cache');

const LONGEST_TIMER = 2 ** 31 - 1;

/** Runs `work` outside its caller's async context, with a context of its own to change. */
export function detached<T>(work: () => T): T {
  return origin.runInAsyncScope(() => new AsyncResource('nestjs-method-cache:task').runInAsyncScope(work));
}

/** A pending call that belongs to no caller and doesn't keep the process alive. */
export class Timer {
  private handle: NodeJS.Timeout | undefined;

  constructor(private readonly work: () => void) {}

  /** Calls `work` every `ms`, unless that is forever. */
  static every(ms: number, work: () => void): Timer {
    const timer = new Timer(() => {
      timer.start(ms);
      work();
    });
    return timer.start(ms);
  }

  start(ms: number): this {
    this.stop();
    if (ms === Infinity) return this;
    const fire = ms > LONGEST_TIMER ? () => this.start(ms - LONGEST_TIMER) : this.work;
    this.handle = detached(() => setTimeout(fire, Math.min(ms, LONGEST_TIMER)).unref());
    return this;
  }

  stop(): void {
    clearTimeout(this.handle);
  }
}

/** What `promise` settles with, or else what `late` gives once `ms` have passed. `timers` holds its timer meanwhile. */
export function orAfter<T, L>(
  promise: Promise<T>,
  ms: number,
  late: () => L | Promise<L>,
  timers?: Set<NodeJS.Timeout>,
): Promise<T | L> {
  if (ms === Infinity) return promise;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => (timers?.delete(timer), void Promise.resolve(late()).then(resolve, reject)),
      Math.min(ms, LONGEST_TIMER),
    );
    timers?.add(timer);
    promise.finally(() => (timers?.delete(timer), clearTimeout(timer))).then(resolve, reject);
  });
}
