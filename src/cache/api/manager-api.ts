import type { Cache } from './cache-api.js';
import type { CacheOptions, Tag } from './options.js';
import type { AreaHealth, CacheStats } from './stats.js';

/** Names a cache, and gives its settings. */
export interface NamedCacheOptions extends CacheOptions {
  /** The cache's name. Methods with that name share its entries. */
  name: string;
  /** Which Redis, prefix and defaults. @defaultValue `'default'` */
  area?: string;
}

/**
 * The caches of one app. Inject it by this class.
 *
 * @example
 * \@Injectable()
 * class Admin {
 *   constructor(private readonly manager: CacheManager) {}
 *
 *   forget(id: number) { return this.manager.getCache('user').remove(id); }
 * }
 */
export abstract class CacheManager {
  /** A cache that a method or `caches` declares. Throws `CACHE_INVALID_ARGUMENT` if there is none. */
  abstract getCache<K = unknown, V = unknown>(name: string, area?: string): Cache<K, V>;

  /**
   * The cache of that name, created if need be. Throws `CACHE_CONFIG` for wrong or conflicting settings.
   *
   * @example
   * const names = manager.getOrCreateCache<number, string>({ name: 'names', expire: '5m' });
   */
  abstract getOrCreateCache<K = unknown, V = unknown>(options: NamedCacheOptions): Cache<K, V>;

  /**
   * Invalidates the entries that have any of the tags, in every cache, area and scope.
   *
   * @example
   * await manager.invalidateTags(['user:7', 'user-lists']);
   */
  abstract invalidateTags(tags: Tag | readonly Tag[]): Promise<void>;

  /**
   * Runs `fn`, whose loads and writes only it sees until it resolves. If it rejects, its loads are dropped and
   * its writes apply as removals. Put the database's own transaction inside `fn`.
   *
   * @example
   * await manager.transaction(() => inDatabaseTransaction(() => users.save({ id: 7, name: 'Ada' })));
   */
  abstract transaction<T>(fn: () => T | PromiseLike<T>): Promise<T>;

  /**
   * Runs `fn` in a new scope for `REQUEST` caches, which ends when its result settles.
   *
   * @example
   * const user = await manager.requestScope(() => users.find(7));
   */
  abstract requestScope<T>(fn: () => T): T;

  /** One row for each cache, counted in this process. */
  abstract stats(): CacheStats[];

  /** One row for each area. It sends nothing to Redis. */
  abstract health(): AreaHealth[];
}
