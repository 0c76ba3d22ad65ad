import type { CacheErrorCode } from '../errors.js';
import type { CacheManager } from './manager-api.js';

/**
 * The message on each `node:diagnostics_channel` channel, which is named `nestjs-method-cache:` and the event.
 * `manager` tells the apps of one process apart, and `key` is the key as text.
 */
export interface CacheEvents {
  /** A read was answered from the cache. `stale` follows the `miss` of a call that fell back. */
  hit: {
    manager: CacheManager;
    area: string;
    name: string;
    key: string;
    tier: 'local' | 'remote' | 'request' | 'stale';
  };
  /** A read found no fresh entry. */
  miss: { manager: CacheManager; area: string; name: string; key: string };
  /** A load ended, after `duration` milliseconds. `error` is what it threw, if it `failed`. */
  load: {
    manager: CacheManager;
    area: string;
    name: string;
    key: string;
    method: string;
    duration: number;
    failed: boolean;
    error: unknown;
  };
  /** A write was made. `key` is undefined for a clear. */
  write: {
    manager: CacheManager;
    area: string;
    name: string;
    key: string | undefined;
    kind: 'put' | 'remove' | 'clear';
  };
  /** Tags were invalidated, in all caches. */
  tags: { manager: CacheManager; tags: string[] };
  /** A local entry made room, or was collected. */
  eviction: { manager: CacheManager; area: string; name: string; key: string };
  /** A fault that the caller was spared. `name` is undefined for a fault of the area's Redis. */
  error: {
    manager: CacheManager;
    area: string;
    name: string | undefined;
    code: CacheErrorCode;
    message: string;
  };
  /** An area stopped (`open`) or resumed (`closed`) sending commands to its Redis. */
  breaker: { manager: CacheManager; area: string; state: 'open' | 'closed' };
  /** `verify` found a cached value that differs from the source, first at `path`. */
  mismatch: { manager: CacheManager; area: string; name: string; key: string; method: string; path: string };
}
