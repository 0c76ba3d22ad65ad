/** The state of the feed of a database's changes, as `CachePostgresModule` reads it. */
export interface FeedHealth {
  /** While it is `'down'`, entries that read the database live for `outageExpire` at most. */
  status: 'up' | 'down';
  /** Milliseconds since the moment up to which every change has been applied. */
  lag: number;
  /** What is wrong, while it is down. */
  reason?: string;
}

/** One cache's statistics, counted in this process since boot. */
export interface CacheStats {
  /** The cache's area. */
  area: string;
  /** The cache's name. */
  name: string;
  /** `localHits` and `remoteHits` together. */
  hits: number;
  /** Reads answered within the process. */
  localHits: number;
  /** Reads answered by Redis. */
  remoteHits: number;
  /** Reads that found no fresh entry, whether they loaded or shared another call's load. */
  misses: number;
  /** Misses that were answered with a stale value. */
  staleHits: number;
  /** `hits` as a share of all reads, from 0 to 1. It is 0 before the first read. */
  hitRate: number;
  /** Keys loaded, by calls and in the background, with or without success. */
  loads: number;
  /** Loads that threw or timed out. */
  loadErrors: number;
  /** The time of all loads, in milliseconds. */
  totalLoadTime: number;
  /** The mean time of a load, in milliseconds. */
  averageLoadTime: number;
  /** The time of the slowest load, in milliseconds. */
  maxLoadTime: number;
  /** Puts, removals and clears. */
  writes: number;
  /** Local entries that made room or were collected. Expired and removed ones don't count. */
  evictions: number;
  /** Differences that `verify` found. */
  mismatches: number;
  /** Values that were not stored, since they would not come back whole or are too large. */
  refusals: number;
  /** Entries in the local tier now. */
  size: number;
  /** Keys being kept fresh now. */
  refreshTasks: number;
  /** For a tracked cache in an app with `CachePostgresModule`. */
  feed?: FeedHealth;
}

/** The state of one area's remote store. */
export interface AreaHealth {
  /** The area's name. */
  area: string;
  /** `'up'`; `'degraded'` while the store or its broadcasts fail, which calls survive; `'local'` without one. */
  status: 'up' | 'degraded' | 'local';
  /** `'open'` while no commands are sent to the store. */
  breaker: 'open' | 'closed';
  /** Writes that the store missed, and that wait for its return. */
  queuedWrites: number;
  /** What is wrong, while degraded. */
  reason?: string;
  /** In an app with `CachePostgresModule`. The area is degraded while it is down. */
  feed?: FeedHealth;
}
