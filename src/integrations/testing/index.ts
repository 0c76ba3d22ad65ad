export { CacheTestingModule } from './cache-testing.module.js';
export { cacheStoreContract } from './cache-store-contract.js';
export { resetCaches } from './reset-caches.js';
