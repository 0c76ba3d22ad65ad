import { AsyncLocalStorage } from 'node:async_hooks';

/** Shared by the CommonJS and the ES module copy of the package, and made on first use. */
const SWITCH = Symbol.for('nestjs-method-cache.enable-cache');
const shared = globalThis as { [SWITCH]?: AsyncLocalStorage<true> };

/**
 * Runs `fn`, and turns on the `enabled: false` caches for it and all that it awaits.
 *
 * @example
 * const user = await enableCache(() => users.find(7));
 */
export function enableCache<T>(fn: () => T): T {
  return (shared[SWITCH] ??= new AsyncLocalStorage()).run(true, fn);
}

export function isCacheEnabled(): boolean {
  return shared[SWITCH]?.getStore() === true;
}
