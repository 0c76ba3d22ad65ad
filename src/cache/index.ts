/* The door: all that the Nest layers and the integrations may use of the engine. */

export type { Cache, CacheLock, ComputeOptions, EntryReport, PutOptions } from './api/cache-api.js';
export * from './api/cache-store.js';
export { CacheType, Eviction, TimeUnit } from './api/enums.js';
export type { CacheEvents } from './api/events.js';
export type { EvictionPolicy, EvictionPolicyFactory } from './api/eviction-policy.js';
export { CacheManager, type NamedCacheOptions } from './api/manager-api.js';
export * from './api/options.js';
export type { AreaHealth, CacheStats, FeedHealth } from './api/stats.js';
export { CacheError, type CacheErrorCode, configError, messageOf } from './errors.js';

export { CacheManagerImpl } from './cache-manager.js';
export type { CacheUse } from './declared-caches.js';
export type { FeedPort } from './feed-port.js';
export type { NamedCache } from './named-cache.js';
export { noteUncachedRead } from './uncached-reads.js';
export { WriteSet } from './write-set.js';

export { BackgroundBatches } from './load/background-batches.js';
export { alignResults, distinctIds } from './load/batch-results.js';
export { ABANDONED, type Call, type EarlyLoad, isThenable, type LoadPlan, started } from './load/call.js';
export type { Callers } from './storage/callers.js';
export { Dependants, dependsOn } from './storage/dependants.js';
export { isWorthStoring } from './storage/entry.js';
export { currentFrame, Frame, type Mask, type OuterLoad } from './storage/frames.js';
export type { HandManagedTransaction } from './storage/hand-managed.js';
export { RequestViews } from './storage/request-view.js';
export type { MaybePromise, Stamp } from './storage/view.js';

export { enableCache } from './context/enable-cache.js';
export { detached } from './context/timers.js';
export { CacheKey } from './keys/cache-key.js';
export { defaultKey } from './keys/key-encoder.js';
export type { Key } from './keys/key.js';
export { ANY_TAG, encodeTags } from './keys/tags.js';
export type { Converter } from './values/built-in-types.js';
export { findHiddenState } from './values/hidden-state.js';
export { hexOfObjectId } from './values/libraries/object-ids.js';
export type { Recognizer } from './values/recognizers.js';
export { Emissions } from './values/emissions.js';

export * from './config/fields.js';
export { fingerprintOf } from './config/fingerprint.js';
export { defaultProtection, parseProtection, parseRefresh } from './config/load-settings.js';
export * from './config/manager-config.js';
export { nearestName } from './config/nearest-name.js';
export { parseByteSize, parseDuration, parseTimeout, refuse } from './config/quantities.js';
export * from './config/redis-address.js';
export * from './config/redis-source.js';
