import { AsyncResource } from 'node:async_hooks';

/*
 * These timers use the global `setTimeout`, so that users' tests can drive them with a fake clock. A test may also
 * run timers until none is left, so nothing here repeats for ever on such a clock. A fake clock gives itself away by
 * firing a timer before its time has really passed, which is called rushing it.
 */

/** The async context in which the package was loaded: no request, no transaction. */
const origin = new AsyncResource('nestjs-method-cache');

const LONGEST_TIMER = 2 ** 31 - 1;
/** No process lives this long. */
const NEVER = 10 * 365 * 86_400_000;
/** A real timer can be a millisecond early. */
const TOLERANCE = 2;
const MAX_RUSHED_ROUNDS = 100;

/** The repeating timers that were rushed since a cache was last used, each with what resumes it, if it has paused. */
const rushed = new Map<Timer, (() => void) | undefined>();

/** Fake clocks replace `Date`, `performance` and `hrtime`, but not this. */
const realNow = (): number => process.uptime() * 1000;

/** Runs `work` outside its caller's async context, with a context of its own to change. */
export function detached<T>(work: () => T): T {
  return origin.runInAsyncScope(() => new AsyncResource('nestjs-method-cache:task').runInAsyncScope(work));
}

/** A stubbed `setTimeout` may return a number, as in jsdom, or nothing. */
const canUnref = (handle: unknown): boolean => typeof (handle as { unref?: unknown })?.unref === 'function';

/** A stub may also call back at once. No time has passed then, so that call is ignored. */
function later(work: () => void, ms: number): NodeJS.Timeout {
  let isSet = false;
  const handle = setTimeout(() => isSet && work(), Math.max(0, Math.min(ms, LONGEST_TIMER)));
  isSet = true;
  return handle;
}

/** Notes that a cache is in use, which lets the repeating timers go on under a fake clock. */
export function resumeTimers(): void {
  if (rushed.size === 0) return;
  const timers = [...rushed];
  rushed.clear();
  for (const [timer, resume] of timers) {
    timer.rushes = 0;
    resume?.();
  }
}

/** A pending call that belongs to no caller and doesn't keep the process alive. */
export class Timer {
  /** How many times in a row a fake clock has fired it. Always 0 on a real clock. */
  rushes = 0;
  private handle: NodeJS.Timeout | undefined;

  constructor(private readonly work: () => void) {}

  /**
   * Calls `work` every `ms`, unless that is forever. After `maxRushed` rounds on a fake clock with no cache in use,
   * it pauses. The next use resumes it, on its old beat.
   */
  static every(ms: number, work: () => void, maxRushed = MAX_RUSHED_ROUNDS): Timer {
    const timer = new Timer(() => {
      if (timer.rushes < maxRushed) {
        timer.start(ms);
        if (timer.rushes > 0) rushed.set(timer, undefined);
      } else {
        const pausedAt = Date.now();
        rushed.set(timer, () => timer.start(ms - (Math.max(0, Date.now() - pausedAt) % ms)));
      }
      work();
    });
    return timer.start(ms);
  }

  start(ms: number): this {
    this.stop();
    if (ms > NEVER) return this;
    const dueAt = realNow() + Math.min(ms, LONGEST_TIMER);
    const fire = (): void => {
      if (ms > LONGEST_TIMER) return void this.start(ms - LONGEST_TIMER);
      this.rushes = realNow() < dueAt - TOLERANCE ? this.rushes + 1 : 0;
      this.work();
    };
    this.handle = detached(() => later(fire, ms));
    if (canUnref(this.handle)) this.handle.unref();
    return this;
  }

  stop(): void {
    clearTimeout(this.handle);
    rushed.delete(this);
  }
}

/**
 * What `promise` settles with, or else what `late` gives once `ms` have passed. `timers` holds its timer meanwhile,
 * if that has an `unref`.
 */
export function orAfter<T, L>(
  promise: Promise<T>,
  ms: number,
  late: () => L | Promise<L>,
  timers?: Set<NodeJS.Timeout>,
): Promise<T | L> {
  if (ms === Infinity) return promise;
  return new Promise((resolve, reject) => {
    const timer = later(
      () => (timers?.delete(timer), void Promise.resolve(late()).then(resolve, reject)),
      ms,
    );
    if (canUnref(timer)) timers?.add(timer);
    promise.finally(() => (timers?.delete(timer), clearTimeout(timer))).then(resolve, reject);
  });
}
