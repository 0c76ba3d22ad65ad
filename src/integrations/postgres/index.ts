export { CachePostgresModule, type CachePostgresAsyncOptions } from './cache-postgres.module.js';
export type { CachePostgresOptions } from './options.js';
