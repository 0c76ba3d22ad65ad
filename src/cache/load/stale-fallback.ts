import type { CacheConfig } from '../config/cache-config.js';
import { orAfter } from '../context/timers.js';
import { messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import type { Storage } from '../storage/storage.js';
import type { Lookup, View } from '../storage/view.js';
import type { Call } from './call.js';
import type { NestedReads } from './nested-reads.js';
import { isAborted } from './signals.js';

const FIRST_BACK_OFF = 1000;
const LONGEST_BACK_OFF = 30_000;
const MAX_FAILING_KEYS = 10_000;

/** Whether an error is the source's outage, and not its answer, as an `HttpException` below 500 is. */
export function isOutage({ staleWhen }: CacheConfig, error: unknown): boolean {
  if (staleWhen) return staleWhen(error);
  const { getStatus } = Object(error) as { getStatus?: unknown };
  return typeof getStatus !== 'function' || !(Number(getStatus.call(error)) < 500);
}

/** Serves an expired value while its source fails or is slow, and spares that source. */
export class StaleFallback {
  private readonly failing = new Map<Key, { retryAt: number; backOff: number }>();

  constructor(
    private readonly storage: Storage,
    private readonly nested: NestedReads,
    private readonly observer: CacheObserver,
  ) {}

  isBackingOff(key: Key): boolean {
    return Date.now() < (this.failing.get(key)?.retryAt ?? 0);
  }

  serve(call: Call, lookup: Lookup): unknown {
    call.dependants?.addFound(lookup);
    this.observer.hit(call.key, 'stale', call.plan.method);
    this.nested.servedStale(call);
    return lookup.value;
  }

  /** Settles as `loading` does, or with the stale value. That is looked up anew, as a write may have come. */
  guard(call: Call, view: View, loading: Promise<unknown>): Promise<unknown> {
    let isServed = false;
    const staleOr = async (otherwise: () => unknown): Promise<unknown> => {
      const lookup = await view.lookup(call.key, call);
      if (!lookup.found) return otherwise();
      isServed = true;
      return this.serve(call, lookup);
    };
    const guarded: Promise<unknown> = loading.catch((error: unknown) =>
      this.failed(call, error) && !isServed ? staleOr(() => Promise.reject(error)) : Promise.reject(error),
    );
    return orAfter(guarded, this.storage.config.softTimeout, () => staleOr(() => guarded));
  }

  succeeded(key: Key): void {
    this.failing.delete(key);
  }

  /** Whether the error allows a stale value. If so, the key backs off. */
  failed({ key, plan, args }: Call, error: unknown): boolean {
    const { observer } = this;
    if (isAborted(args)) return false;
    try {
      if (!isOutage(this.storage.config, error)) return false;
    } catch (fault) {
      observer.fault(plan.method, 'no stale value is served, since `staleWhen` threw', fault);
      return false;
    }
    if (this.isBackingOff(key)) return true;
    const backOff = Math.min(2 * (this.failing.get(key)?.backOff ?? FIRST_BACK_OFF / 2), LONGEST_BACK_OFF);
    if (this.failing.size >= MAX_FAILING_KEYS) this.failing.clear();
    this.failing.set(key, { retryAt: Date.now() + backOff, backOff });
    observer.warn(
      plan.method,
      'stale',
      `the load failed, so stale values are served where there are any: ${messageOf(error)}`,
    );
    return true;
  }
}
