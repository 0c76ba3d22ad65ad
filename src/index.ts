export type { Cache, CacheLock, ComputeOptions, PutOptions } from './cache/api/cache.js';
export { CacheManager, type NamedCacheOptions } from './cache/cache-manager.js';
export { CacheType, Eviction, TimeUnit } from './cache/config/enums.js';
export type {
  AreaOptions,
  CacheOptions,
  CachePenetrationProtectOptions,
  CacheRefreshOptions,
  CallContext,
  Codec,
  RedisConnection,
  SerialPolicy,
} from './cache/config/options.js';
export type { Duration } from './cache/config/quantities.js';
export { enableCache } from './cache/context/enable-cache.js';
export { CacheError, type CacheErrorCode } from './cache/errors.js';
export { CacheKey } from './cache/keys/cache-key.js';
export type { CacheEvents } from './cache/observe/events.js';
export type { CacheStats } from './cache/observe/stats.js';
export type {
  CacheStore,
  StoreCommand,
  StoreEntry,
  StoreListener,
  StoreRead,
} from './cache/remote/cache-store.js';
export type { AreaHealth } from './cache/remote/remote-areas.js';
export {
  Cached,
  CachedBatch,
  CacheInvalidate,
  CacheInvalidateContainer,
  CachePenetrationProtect,
  CacheRefresh,
  CacheTransactional,
  CacheUpdate,
  EnableCache,
} from './decorators/cache.decorators.js';
export type {
  CachedBatchOptions,
  CachedOptions,
  CacheInvalidateOptions,
  CacheUpdateOptions,
} from './decorators/decorator-options.js';
export { CacheInterceptor } from './interceptor/cache.interceptor.js';
export {
  CacheModule,
  type CacheModuleAsyncOptions,
  type CacheOptionsFactory,
} from './module/cache.module.js';
export type { CacheModuleOptions } from './module/cache-module.options.js';
