import type { CacheErrorCode } from '../errors.js';
import type { CacheManager } from './manager-api.js';

/**
 * The message on each `node:diagnostics_channel` channel, which is named `nestjs-method-cache:` and the event.
 * `manager` tells the apps of one process apart.
 *
 * @example
 * subscribe('nestjs-method-cache:load', (message) => {
 *   const { method, duration } = message as CacheEvents['load'];
 *   if (duration > 500) console.warn(`${method} took ${duration} ms`);
 * });
 */
export interface CacheEvents {
  /** A read was answered from the cache. */
  hit: {
    /** The app's manager. */
    manager: CacheManager;
    /** The cache's area. */
    area: string;
    /** The cache's name. */
    name: string;
    /** The key as text. */
    key: string;
    /** Where the value came from. `'stale'` follows the `miss` of a call that fell back. */
    tier: 'local' | 'remote' | 'request' | 'stale';
  };
  /** A read found no fresh entry. */
  miss: {
    /** The app's manager. */
    manager: CacheManager;
    /** The cache's area. */
    area: string;
    /** The cache's name. */
    name: string;
    /** The key as text. */
    key: string;
  };
  /** A load ended. */
  load: {
    /** The app's manager. */
    manager: CacheManager;
    /** The cache's area. */
    area: string;
    /** The cache's name. */
    name: string;
    /** The key as text. */
    key: string;
    /** What was called, such as `Users.find`. */
    method: string;
    /** How long it took, in milliseconds. */
    duration: number;
    /** Whether it threw or timed out. */
    failed: boolean;
    /** What it threw, if it `failed`. */
    error: unknown;
  };
  /** A write was made. */
  write: {
    /** The app's manager. */
    manager: CacheManager;
    /** The cache's area. */
    area: string;
    /** The cache's name. */
    name: string;
    /** The key as text, or undefined for a clear. */
    key: string | undefined;
    /** What the write did. */
    kind: 'put' | 'remove' | 'clear';
  };
  /** Tags were invalidated, in all caches. */
  tags: {
    /** The app's manager. */
    manager: CacheManager;
    /** The tags as text. */
    tags: string[];
  };
  /** A local entry made room, or was collected. */
  eviction: {
    /** The app's manager. */
    manager: CacheManager;
    /** The cache's area. */
    area: string;
    /** The cache's name. */
    name: string;
    /** The key as text. */
    key: string;
  };
  /** A fault was logged, and the call went on. */
  error: {
    /** The app's manager. */
    manager: CacheManager;
    /** The area of the cache or the Redis. */
    area: string;
    /** The cache's name, or undefined for a fault of the area's Redis. */
    name: string | undefined;
    /** What went wrong, as a stable code. */
    code: CacheErrorCode;
    /** The same in words, which may change between versions. */
    message: string;
  };
  /** An area stopped or resumed sending commands to its Redis. */
  breaker: {
    /** The app's manager. */
    manager: CacheManager;
    /** The area's name. */
    area: string;
    /** `'open'` if it stopped, and `'closed'` if it resumed. */
    state: 'open' | 'closed';
  };
  /** `verify` found a cached value that differs from the source. */
  mismatch: {
    /** The app's manager. */
    manager: CacheManager;
    /** The cache's area. */
    area: string;
    /** The cache's name. */
    name: string;
    /** The key as text. */
    key: string;
    /** What was called, such as `Users.find`. */
    method: string;
    /** Where in the value the first difference is. */
    path: string;
  };
}
