export {
  CacheError,
  CacheKey,
  CacheManager,
  CacheType,
  dependsOn,
  enableCache,
  Eviction,
  TimeUnit,
} from './cache/index.js';
export type {
  AreaHealth,
  AreaOptions,
  Cache,
  CacheErrorCode,
  CacheEvents,
  CacheLock,
  CacheOptions,
  CachePenetrationProtectOptions,
  CacheRefreshOptions,
  CacheStats,
  CacheStore,
  CallContext,
  Codec,
  ComputeOptions,
  Duration,
  EntryReport,
  EvictionPolicy,
  EvictionPolicyFactory,
  FeedHealth,
  NamedCacheOptions,
  PutOptions,
  RedisConnection,
  SerialPolicy,
  StoreCommand,
  StoreEntry,
  StoreListener,
  StoreRead,
} from './cache/index.js';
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
  CacheNamespaceOptions,
  CacheUpdateOptions,
} from './decorators/decorator-options.js';
export { CacheNamespace, SkipCacheNamespace } from './decorators/namespace.decorators.js';
export { bypassCache, refreshCache } from './interceptor/cache-modes.js';
export { CacheInterceptor } from './interceptor/cache.interceptor.js';
export {
  CacheModule,
  type CacheModuleAsyncOptions,
  type CacheOptionsFactory,
} from './module/cache.module.js';
export type { CacheModuleOptions } from './module/cache-module.options.js';
