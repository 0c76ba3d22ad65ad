import type { CachePenetrationProtectOptions, CacheRefreshOptions } from '../cache/index.js';
import { decorate } from './decorate.js';
import type {
  AnyArgs,
  AnyValue,
  CachedBatchOptions,
  CacheDecorator,
  CachedOptions,
  CacheInvalidateOptions,
  CacheUpdateOptions,
} from './decorator-options.js';

/**
 * Caches the method's result. It may return a promise, an Observable or a plain value. Its errors reach the
 * caller unchanged and are never cached.
 *
 * @example
 * \@Cached({ name: 'user', key: '#id', expire: '1h' })
 * async find(id: number) {}
 */
export function Cached<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  options?: CachedOptions<A, R, T>,
): CacheDecorator<A, R, T> {
  return decorate('Cached', options);
}

/**
 * Caches each item of a method that loads by a list of ids, and calls it once with the missing ids only. The
 * result has one item for each distinct id that was found, in the order of the ids. An item's key is that of
 * the same call with its id in place of the list, so it shares entries with `@Cached` of the same name.
 */
export function CachedBatch<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  options?: CachedBatchOptions<R, T>,
): CacheDecorator<A, R, T> {
  return decorate('CachedBatch', options);
}

/** Stores `value` after the method succeeds. If another write to the key overlaps the method, removes it instead. */
export function CacheUpdate<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  options: CacheUpdateOptions<A, R, T>,
): CacheDecorator<A, R, T> {
  return decorate('CacheUpdate', options);
}

/** Removes entries after the method succeeds, and before its caller goes on. It may be stacked. */
export function CacheInvalidate<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  options: CacheInvalidateOptions<A, R, T>,
): CacheDecorator<A, R, T> {
  return decorate('CacheInvalidate', options);
}

/** Several `@CacheInvalidate` in one. */
export function CacheInvalidateContainer<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  invalidations: readonly CacheInvalidateOptions<A, R, T>[],
): CacheDecorator<A, R, T> {
  return decorate('CacheInvalidateContainer', invalidations);
}

/** Reloads the keys in use in the background, once per interval across all processes. A failure keeps the old value. */
export function CacheRefresh(options: CacheRefreshOptions): MethodDecorator {
  return decorate('CacheRefresh', options);
}

/** Lets one call across all processes load a missing key, while the others wait for its result. */
export function CachePenetrationProtect(options?: CachePenetrationProtectOptions): MethodDecorator {
  return decorate('CachePenetrationProtect', options);
}

/** Turns on the `enabled: false` caches for this call and all that it awaits. */
export function EnableCache(): MethodDecorator {
  return decorate('EnableCache');
}

/** Runs an async method in `CacheManager.transaction`. Put it above the database's own transaction decorator. */
export function CacheTransactional(): MethodDecorator {
  return decorate('CacheTransactional');
}
