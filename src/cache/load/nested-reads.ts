import type { Key } from '../keys/key.js';
import type { Call } from './call.js';

/**
 * A method may get its result from another method of the same cache, under the same key. It must not then store
 * that entry's old value as new. Without an async context there is no telling whether one call is inside another,
 * so every call of another method for the key is taken to be.
 */
export class NestedReads {
  /** The refreshes and `verify` checks under way. There are few. */
  readonly reloads = new Set<Call>();
  private readonly loads = new Map<Key, Set<Call>>();

  /** Whether a read must go past the entry, since it may be part of a reload of it. */
  mayBeReload(key: Key, owner: object): boolean {
    if (this.reloads.size === 0) return false;
    return [...this.reloads].some((reload) => reload.key === key && reload.plan.owner !== owner);
  }

  /** Watches a load for stale values that it may be given, until the returned function is called. */
  watch(call: Call): () => void {
    const loads = this.loads.get(call.key) ?? new Set();
    this.loads.set(call.key, loads.add(call));
    return () => loads.delete(call) && loads.size === 0 && this.loads.delete(call.key);
  }

  servedStale({ key, plan }: Call): void {
    for (const load of this.loads.get(key) ?? [])
      if (load.plan.owner !== plan.owner) load.mayRestOnStale = true;
  }
}
