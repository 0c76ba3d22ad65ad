/**
 * Where a cache keeps its entries.
 *
 * @example
 * CacheModule.forRoot({ defaults: { cacheType: CacheType.BOTH } }); // or 'BOTH'
 */
export const CacheType = Object.freeze({
  /** In this process. */
  LOCAL: 'LOCAL',
  /** In Redis. */
  REMOTE: 'REMOTE',
  /** In this process, in front of Redis. */
  BOTH: 'BOTH',
  /** In one request or one `requestScope(fn)`. */
  REQUEST: 'REQUEST',
});
/** Where a cache keeps its entries. */
export type CacheType = keyof typeof CacheType;

/**
 * Which entry leaves a full local tier.
 *
 * @example
 * CacheModule.forRoot({ defaults: { eviction: Eviction.LRU, localLimit: 10_000 } }); // or 'LRU'
 */
export const Eviction = Object.freeze({
  /** The policy with the best hit rate. */
  AUTO: 'AUTO',
  /** The least recently used entry. */
  LRU: 'LRU',
  /** The oldest entry. */
  FIFO: 'FIFO',
  /** As `LRU`, and values become collectable when the heap nears its limit. */
  SOFT: 'SOFT',
  /** As `LRU`, and values are collectable at any time. */
  WEAK: 'WEAK',
  /** None: the tier is unbounded. */
  NONE: 'NONE',
});
/** Which entry leaves a full local tier. */
export type Eviction = keyof typeof Eviction;

/**
 * The unit of a duration that is given as a number.
 *
 * @example
 * CacheModule.forRoot({ defaults: { expire: 5, timeUnit: TimeUnit.MINUTES } }); // or expire: '5m'
 */
export const TimeUnit = Object.freeze({
  /** `5` means `'5ms'`. */
  MILLISECONDS: 'MILLISECONDS',
  /** `5` means `'5s'`. */
  SECONDS: 'SECONDS',
  /** `5` means `'5m'`. */
  MINUTES: 'MINUTES',
  /** `5` means `'5h'`. */
  HOURS: 'HOURS',
  /** `5` means `'5d'`. */
  DAYS: 'DAYS',
});
/** The unit of a duration that is given as a number. */
export type TimeUnit = keyof typeof TimeUnit;
