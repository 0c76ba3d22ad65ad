import type { CachePenetrationProtectOptions, CacheRefreshOptions, Duration, Tag } from './options.js';

/** The settings of the entries that one call stores. */
export interface PutOptions {
  /** How long they live. A number is in the cache's `timeUnit`. @defaultValue the cache's `expire` */
  expire?: Duration;
  /** Their tags. @defaultValue none */
  tags?: Tag | readonly Tag[];
}

/** The settings of one `computeIfAbsent` or `computeAllIfAbsent`. */
export interface ComputeOptions<V = unknown> extends Omit<PutOptions, 'tags'> {
  /** The entry's tags, or a function of the loaded value that gives them. @defaultValue none */
  tags?: Tag | readonly Tag[] | ((value: V) => Tag | readonly Tag[] | undefined);
  /** Whether this call stores a loaded `null` or `undefined`. @defaultValue the cache's `cacheNullValue` */
  cacheNullValue?: boolean;
  /** A loaded value is stored only if this returns true for it. It can't be async. @defaultValue always */
  postCondition?: (value: V) => boolean;
  /** As `@CachePenetrationProtect`. @defaultValue the module's `penetrationProtect` */
  penetrationProtect?: CachePenetrationProtectOptions;
  /** As `@CacheRefresh`, with the loader of the first call. @defaultValue off */
  refresh?: CacheRefreshOptions;
}

/** What `Cache.inspect` tells of an entry. */
export interface EntryReport {
  /** The tier that a read would get it from. */
  tier: 'local' | 'remote' | 'request';
  /** Milliseconds until it expires there, or `Infinity`. */
  expiresIn: number;
  /** The bytes of its encoded value. */
  size: number;
  /** Its tags and what its load read, in words. A write to any of them ends it. */
  dependencies: string[];
}

/** A lock from `Cache.tryLock`. */
export interface CacheLock {
  /** Frees the lock. If it has expired, the next holder keeps it. */
  release(): Promise<void>;
}

/**
 * One cache, by hand. It shares its entries with the methods of its name, and keeps the same guarantees.
 * No method rejects for a fault of Redis: a read then misses, and a write is replayed later as a removal.
 * A key or value that can't be encoded without loss is logged and not cached. Wrong options reject with
 * `CACHE_INVALID_ARGUMENT`. Methods for several keys take a fixed number of round trips, and are atomic per key.
 *
 * @example
 * const names: Cache<number, string> = manager.getOrCreateCache({ name: 'names' });
 * await names.put(7, 'Ada', { expire: '5m' });
 * const name = await names.get(7);
 */
export interface Cache<K = unknown, V = unknown> {
  /** The cache's name. */
  readonly name: string;
  /** The cache's area. */
  readonly area: string;

  /** The value, or undefined on a miss. */
  get(key: K): Promise<V | undefined>;

  /** The values of those keys that hit. */
  getAll(keys: Iterable<K>): Promise<Map<K, V>>;

  /**
   * Describes the entry, or gives undefined if a read would miss. It counts no hit, and prolongs nothing.
   *
   * @example
   * const tier = (await manager.getCache('user').inspect(7))?.tier;
   */
  inspect(key: K): Promise<EntryReport | undefined>;

  /** Stores a value, even a null one. Of two writes, the one that arrives last wins. */
  put(key: K, value: V, options?: PutOptions): Promise<void>;

  /** Stores each pair, as `put` does. */
  putAll(entries: Iterable<readonly [K, V]>, options?: PutOptions): Promise<void>;

  /** Stores the value if the key has none, atomically, and says whether it did. False while Redis is down. */
  putIfAbsent(key: K, value: V, options?: PutOptions): Promise<boolean>;

  /** Removes the entry. No load that is under way brings it back. */
  remove(key: K): Promise<void>;

  /** Removes each entry, as `remove` does. */
  removeAll(keys: Iterable<K>): Promise<void>;

  /** Removes all entries, of every scope, in constant time. */
  clear(): Promise<void>;

  /**
   * The value, or else the loader's result, which is stored unless a write overtakes it. Its error rejects.
   *
   * @example
   * const cache = manager.getCache<number, User | null>('user');
   * const user = await cache.computeIfAbsent(7, (id) => db.findUser(id), { expire: '5m' });
   */
  computeIfAbsent(key: K, loader: (key: K) => V | PromiseLike<V>, options?: ComputeOptions<V>): Promise<V>;

  /**
   * `computeIfAbsent` for many keys, with one call of `loader` for the missing. Keys that it omits are omitted.
   *
   * @example
   * const cache = manager.getCache<number, Product>('product');
   * const products = await cache.computeAllIfAbsent([1, 2, 3], async (missing) => {
   *   const found = await db.findProducts(missing);
   *   return new Map(found.map((product) => [product.id, product]));
   * });
   */
  computeAllIfAbsent(
    keys: Iterable<K>,
    loader: (missing: K[]) => ReadonlyMap<K, V> | PromiseLike<ReadonlyMap<K, V>>,
    options?: ComputeOptions<V>,
  ): Promise<Map<K, V>>;

  /**
   * Takes a lock that frees itself after `expire`, or gives null if it is held or Redis is down. It holds across
   * processes if the cache has a remote tier. Locks have their own keys, which no write touches.
   *
   * @example
   * const lock = await manager.getCache('user').tryLock(7, '30s');
   * try {
   *   if (lock) await db.deleteUser(7);
   * } finally {
   *   await lock?.release();
   * }
   */
  tryLock(key: K, expire: Duration): Promise<CacheLock | null>;

  /**
   * Runs `fn` under `tryLock` if the lock is free, and says whether it did. Its error rejects.
   *
   * @example
   * const ran = await manager.getCache('user').tryLockAndRun(7, '30s', () => db.deleteUser(7));
   */
  tryLockAndRun(key: K, expire: Duration, fn: () => unknown): Promise<boolean>;
}
