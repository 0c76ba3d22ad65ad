import { CacheType, type CacheModuleOptions } from 'nestjs-method-cache';

const REDIS_VARIABLES = ['CACHE_REDIS_URL', 'CACHE_REDIS_CLUSTER', 'CACHE_REDIS_SENTINELS'];

const isSet = (variable: string) => Boolean(process.env[variable]?.trim());

/**
 * The library reads the `CACHE_*` variables by itself. This app only prefers two tiers when it has a
 * Redis, and since options win over variables, it says so only if `CACHE_TYPE` is unset.
 */
export function cacheOptions(): CacheModuleOptions {
  const twoTiers = REDIS_VARIABLES.some(isSet) && !isSet('CACHE_TYPE');
  return twoTiers ? { defaults: { cacheType: CacheType.BOTH } } : {};
}
