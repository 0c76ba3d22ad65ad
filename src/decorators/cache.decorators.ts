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
 * caller unchanged and are never cached. {@link CacheInvalidate} and {@link CacheUpdate} keep its entries current.
 *
 * @example
 * class Users {
 *   \@Cached({ name: 'user', key: '#id', expire: '1h' })
 *   async find(id: number) { return db.findUser(id); }
 * }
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
 *
 * @example
 * class Products {
 *   \@CachedBatch({ name: 'product', id: 'id' })
 *   async findMany(ids: number[]) { return db.findProducts(ids); }
 * }
 */
export function CachedBatch<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  options?: CachedBatchOptions<R, T>,
): CacheDecorator<A, R, T> {
  return decorate('CachedBatch', options);
}

/**
 * Stores `value` after the method succeeds. If another write to the key overlaps the method, removes it instead.
 *
 * @example
 * class Users {
 *   \@CacheUpdate({ name: 'user', key: '#user.id', value: '#result' })
 *   async save(user: User) { return db.saveUser(user); }
 * }
 */
export function CacheUpdate<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  options: CacheUpdateOptions<A, R, T>,
): CacheDecorator<A, R, T> {
  return decorate('CacheUpdate', options);
}

/**
 * Removes entries after the method succeeds, and before its caller goes on. It may be stacked.
 *
 * @example
 * class Users {
 *   \@CacheInvalidate({ name: 'user', key: '#id' })
 *   \@CacheInvalidate({ name: 'user-list', allEntries: true })
 *   async remove(id: number) { await db.deleteUser(id); }
 * }
 */
export function CacheInvalidate<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  options: CacheInvalidateOptions<A, R, T>,
): CacheDecorator<A, R, T> {
  return decorate('CacheInvalidate', options);
}

/**
 * Several {@link CacheInvalidate} in one.
 *
 * @example
 * class Users {
 *   \@CacheInvalidateContainer([{ name: 'user', key: '#id' }, { tags: ['user-lists'] }])
 *   async remove(id: number) { await db.deleteUser(id); }
 * }
 */
export function CacheInvalidateContainer<A extends unknown[] = AnyArgs, R = AnyValue, T = AnyValue>(
  invalidations: readonly CacheInvalidateOptions<A, R, T>[],
): CacheDecorator<A, R, T> {
  return decorate('CacheInvalidateContainer', invalidations);
}

/**
 * Reloads the keys in use in the background, once per interval across all processes. A failure keeps the old value.
 *
 * @example
 * class Products {
 *   \@Cached({ expire: '10m' })
 *   \@CacheRefresh({ refresh: '1m' })
 *   async list(page: number) { return db.listProducts(page); }
 * }
 */
export function CacheRefresh(options: CacheRefreshOptions): MethodDecorator {
  return decorate('CacheRefresh', options);
}

/**
 * Lets one call across all processes load a missing key, while the others wait for its result.
 *
 * @example
 * class Products {
 *   \@Cached()
 *   \@CachePenetrationProtect({ timeout: '5s' })
 *   async list(page: number) { return db.listProducts(page); }
 * }
 */
export function CachePenetrationProtect(options?: CachePenetrationProtectOptions): MethodDecorator {
  return decorate('CachePenetrationProtect', options);
}

/**
 * Turns on the `enabled: false` caches for this call and all that it awaits.
 *
 * @example
 * class Reports {
 *   \@Cached({ enabled: false })
 *   async user(id: number) { return db.findUser(id); }
 *
 *   \@EnableCache()
 *   async greeting(id: number) { return `Hello, ${(await this.user(id))?.name}`; }
 * }
 */
export function EnableCache(): MethodDecorator {
  return decorate('EnableCache');
}

/**
 * Holds back what an async method loads and writes until it resolves, as `CacheManager.transaction` does. Put it
 * above the database's own transaction decorator.
 *
 * @example
 * class Signup {
 *   \@CacheTransactional()
 *   async register(user: User) {
 *     await inDatabaseTransaction(() => users.save(user));
 *   }
 * }
 */
export function CacheTransactional(): MethodDecorator {
  return decorate('CacheTransactional');
}
