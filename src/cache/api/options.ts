import type { ClusterNode, ClusterOptions, RedisOptions } from 'ioredis';
import type { CacheStore } from './cache-store.js';
import type { CacheType, Eviction, TimeUnit } from './enums.js';
import type { EvictionPolicyFactory } from './eviction-policy.js';

/** A string such as `'500ms'`, `'5m'`, `'1h30m'`, `'PT5M'` or `'forever'`, or a number in `timeUnit`. */
export type Duration = string | number;

/** A number of bytes, or a string such as `'512KB'` or `'8MB'`. Units are powers of 1,024. */
export type ByteSize = string | number;

/** A tag. A number equals its decimal string. */
export type Tag = string | number | bigint;

/** A class, abstract or not. */
export type Class<T = unknown> = abstract new (...args: never[]) => T;

/** What an expression sees of a call. */
export interface CallContext<A extends unknown[] = unknown[], R = unknown, T = unknown> {
  /** The method's arguments. For the `Cache` API, a list of the key alone. */
  readonly args: A;
  /** What the method returned or resolved to. Undefined before it has run. */
  readonly result: R;
  /** The instance whose method was called. */
  readonly target: T;
}

/**
 * Replaces the built-in encoding of values.
 *
 * @example
 * const json: SerialPolicy = {
 *   encode: (value) => JSON.stringify(value),
 *   decode: (data) => JSON.parse(data.toString()),
 * };
 */
export interface SerialPolicy<V = unknown> {
  /** Turns a value into text or bytes. */
  encode(value: V): string | Uint8Array;
  /** Gets what `encode` returned: a string for a string, a `Buffer` for bytes. */
  decode(data: string | Buffer): V;
}

/**
 * Teaches keys and values a type whose state is hidden, such as `#private` fields.
 *
 * @example
 * class Money {
 *   readonly #cents: number;
 *   constructor(cents: number) { this.#cents = cents; }
 *   get cents() { return this.#cents; }
 * }
 *
 * const money: Codec<Money, number> = {
 *   type: Money,
 *   name: 'Money',
 *   encode: (value) => value.cents,
 *   decode: (cents) => new Money(cents),
 * };
 * CacheModule.forRoot({ codecs: [money] });
 */
export interface Codec<T = unknown, E = unknown> {
  /** The class. Its subclasses need codecs of their own. */
  type: Class<T>;
  /** Identifies the type in stored entries, so keep it stable. */
  name: string;
  /** Returns plain data that holds the whole state. */
  encode(value: T): E;
  /** Rebuilds an instance from that data. */
  decode(data: E): T;
}

/**
 * The settings of one cache. Each can be given on a decorator, in `caches`, or in `defaults`. A duration, size,
 * `version` or `keyConvertor` that is off by default takes `'off'`, to override a weaker source.
 */
export interface CacheOptions<Context = CallContext> {
  /** Where entries are kept. @defaultValue `REMOTE` with Redis, else `LOCAL` */
  cacheType?: CacheType;
  /** How long an entry lives, or a function of the call that says so. @defaultValue `'1h'` */
  expire?: Duration | ((call: Context) => Duration);
  /**
   * The unit of the durations given as numbers: those beside it, and those of stronger sources that name no unit,
   * down to the `Cache` API. A decorator's counts for its own only, and a timeout needs it beside it.
   * @defaultValue `TimeUnit.SECONDS`
   */
  timeUnit?: TimeUnit;
  /** How long a local copy lives. It never outlives its remote entry. @defaultValue `expire` */
  localExpire?: Duration;
  /** Drops a local entry that is unread for this long. @defaultValue off */
  expireAfterAccess?: Duration;
  /** Shortens each expiry by a random share, up to this fraction. @defaultValue `0` */
  jitter?: number;
  /** Whether `null` and `undefined` are cached. @defaultValue `false` */
  cacheNullValue?: boolean;
  /** How long a cached `null` or `undefined` lives. @defaultValue `expire` */
  nullExpire?: Duration;
  /** The most entries in the local tier. @defaultValue `1024` */
  localLimit?: number;
  /** The most encoded bytes in the local tier. Costs one encoding for each store. @defaultValue no limit */
  localMaxBytes?: ByteSize;
  /**
   * Which entry leaves a full local tier: a built-in policy, or a function that makes your own.
   * @defaultValue `Eviction.AUTO`
   */
  eviction?: Eviction | EvictionPolicyFactory;
  /** How many of the most recently read values `SOFT` and `WEAK` keep from being collected. @defaultValue `256` */
  keepRecent?: number;
  /** Empties the whole cache at this interval. @defaultValue off */
  flushInterval?: Duration;
  /** True: callers share one object and must not change it. False: each gets a copy. @defaultValue `false` */
  readOnly?: boolean;
  /**
   * Whether writes drop the local copies of other processes. With `'strict'`, a write resolves only once they have.
   * @defaultValue `true` with Redis
   */
  syncLocal?: boolean | 'strict';
  /** False: caches only beneath `@EnableCache()` or `enableCache(fn)`. @defaultValue `true` */
  enabled?: boolean;
  /** Encodes values, in every tier. @defaultValue the built-in encoding */
  serialPolicy?: SerialPolicy;
  /** Turns a key into text; `'sorted'` ignores the order of properties. @defaultValue the built-in encoding */
  keyConvertor?: 'sorted' | 'off' | { convert(key: unknown): string }['convert'];
  /** Classes in the values, so that a new process can read them without a first load. @defaultValue `[]` */
  types?: readonly Class[];
  /** Entries stored under another version are misses. @defaultValue none */
  version?: string | number;
  /** For this long past expiry, the old value is served if the load fails. @defaultValue off */
  staleIfError?: Duration;
  /**
   * Whether an error allows the stale value. To `verify`, any other error is a mismatch.
   * @defaultValue all but an `HttpException` below 500
   */
  staleWhen?: (error: unknown) => boolean;
  /** With `staleIfError`: serves the stale value once the load has taken this long. @defaultValue off */
  softTimeout?: Duration;
  /** Rejects with `CACHE_LOAD_TIMEOUT` once the load has taken this long. @defaultValue off */
  loadTimeout?: Duration;
  /** The share of hits that are re-run in the background and compared, from 0 to 1. @defaultValue `0` */
  verify?: number;
  /** Property names that `verify` leaves out, at any depth, such as `['generatedAt']`. @defaultValue `[]` */
  verifyIgnore?: readonly string[];
  /** True: an entry also ends with a write to anything that its load read. @defaultValue `false`; `true` with `CachePostgresModule` */
  track?: boolean;
  /** A request keeps each entry that it reads, and looks it up only once. @defaultValue `false` */
  requestCopy?: boolean;
  /** False: all scopes of `keyScope` share this cache's entries. @defaultValue `true` */
  scoped?: boolean;
}

/** How a key in use is reloaded in the background. */
export interface CacheRefreshOptions {
  /** The interval between reloads of a key, across all processes. */
  refresh: Duration;
  /** A key that is unread for this long stops refreshing. @defaultValue 10 × `refresh` */
  stopRefreshAfterLastAccess?: Duration;
  /** How long a refresh may take before another process tries. @defaultValue `'60s'` */
  refreshLockTimeout?: Duration;
  /** The unit of the durations given as numbers. @defaultValue that of `caches` or `defaults`, else seconds */
  timeUnit?: TimeUnit;
}

/** How callers wait for one load of a key. */
export interface CachePenetrationProtectOptions {
  /** False: no call waits for another, even within a process. @defaultValue `true` */
  enabled?: boolean;
  /** How long callers wait for a load. @defaultValue `'10s'` */
  timeout?: Duration;
  /** After `timeout`, one waiter takes over (`'load'`) or all throw (`'throw'`). @defaultValue `'load'` */
  onTimeout?: 'load' | 'throw';
  /** The unit of a `timeout` given as a number. @defaultValue none: a bare number is refused */
  timeUnit?: TimeUnit;
}

/** A Redis: a URL, ioredis options (Sentinel too), a cluster, or a client that you own and close. */
export type RedisConnection =
  | string
  | {
      /** The options of an ioredis client, for one server or for Sentinel. */
      options: RedisOptions;
    }
  | {
      /** Nodes from which the rest of the cluster is found. */
      cluster: readonly ClusterNode[];
      /** The options of an ioredis `Cluster`. */
      options?: ClusterOptions;
    }
  | {
      /** An ioredis `Redis` or `Cluster`. The cache never closes it. */
      client: object;
    };

/** A Redis, a prefix and defaults, for the caches that name this `area`. */
export interface AreaOptions {
  /** The area's Redis. @defaultValue the module's */
  redis?: RedisConnection;
  /** A remote store in place of Redis. @defaultValue the module's */
  store?: CacheStore;
  /** Starts every Redis key and channel. @defaultValue the module's */
  keyPrefix?: string;
  /** Defaults for the area's caches. @defaultValue the module's */
  defaults?: CacheOptions;
}

/** The settings of a `CacheManager`. */
export interface CacheManagerOptions {
  /** The kill switch. False: reads bypass the cache, and writes still remove. @defaultValue `true` */
  enabled?: boolean;
  /** The Redis of every area that has none of its own. @defaultValue none */
  redis?: RedisConnection;
  /** A remote store in place of Redis. @defaultValue none */
  store?: CacheStore;
  /** Starts every Redis key and channel. @defaultValue `'cache:'` */
  keyPrefix?: string;
  /** Defaults for every cache. @defaultValue `{}` */
  defaults?: CacheOptions;
  /** Areas by name. @defaultValue only `'default'` */
  areas?: Record<string, AreaOptions>;
  /**
   * Caches by name. An entry holds for that name in every area. It declares the cache in its `area`, or else in
   * the default one if no method declares the name. @defaultValue `{}`
   */
  caches?: Record<string, CacheOptions & { area?: string }>;
  /** How long a call waits for Redis. @defaultValue `'250ms'` */
  remoteTimeout?: Duration;
  /** The age limit of local copies while broadcasts may be missed. @defaultValue `'1s'` */
  outageExpire?: Duration;
  /** Fails boot when a `REMOTE` or `BOTH` cache has no Redis configured. @defaultValue `false` */
  requireRemote?: boolean;
  /** Gives every cached method `@CachePenetrationProtect()`. @defaultValue `false` */
  penetrationProtect?: boolean;
  /** The default of the writing decorators' `invalidateOnError`. @defaultValue `false` */
  invalidateOnError?: boolean;
  /** A larger value is returned and not stored. @defaultValue 8 MiB */
  maxValueSize?: ByteSize;
  /** Logs a table of statistics at this interval. @defaultValue off */
  statInterval?: Duration;
  /** Logs why each call hit, missed or was not cached. @defaultValue `false` */
  debug?: boolean;
  /** The current scope, such as the tenant. It becomes part of every key. @defaultValue none */
  keyScope?: () => string | undefined;
  /** Runs `fn` inside a scope, for background loads. @defaultValue none */
  runInScope?: (scope: string, fn: () => Promise<void>) => unknown;
  /** Codecs for types with hidden state. @defaultValue `[]` */
  codecs?: readonly Codec[];
}
