import { Cacheable, CacheClear } from '@type-cacheable/core';
import { IoRedisAdapter } from '@type-cacheable/ioredis-adapter';
import { LRUCacheAdapter } from '@type-cacheable/lru-cache-adapter';
import { LRUCache } from 'lru-cache';
import { EXPIRE_MS } from '../harness/workload.mjs';
import { connect } from './peer-redis.mjs';

export async function open(spec, load) {
  const isLocal = spec.tier === 'local';
  const client = isLocal
    ? new LRUCacheAdapter(new LRUCache({ max: spec.limit }))
    : new IoRedisAdapter(await connect(spec));
  // Without a key function, it hashes the arguments and the instance.
  const cacheKey = isLocal ? ([key]) => key : ([key]) => `${spec.prefix}:${key}`;
  const wrap = (decorator, value) => decorator({}, 'method', { value }).value;
  return {
    get: wrap(Cacheable({ client, cacheKey, ttlSeconds: EXPIRE_MS / 1000 }), load),
    remove: wrap(CacheClear({ client, cacheKey }), async () => {}),
  };
}
