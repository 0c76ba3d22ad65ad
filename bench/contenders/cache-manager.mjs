// Keyv's serializer is off for shared objects, and is plain JSON for copies and for Redis.
import { createKeyv as createRedisStore } from '@keyv/redis';
import { createCache } from 'cache-manager';
import { CacheableMemory } from 'cacheable';
import { Keyv } from 'keyv';
import { EXPIRE_MS } from '../harness/workload.mjs';

function memoryStore({ limit, copies }) {
  const store = new CacheableMemory({ lruSize: limit, useClone: false });
  const keyv = new Keyv({ store, useKeyPrefix: false });
  keyv.serialize = copies ? JSON.stringify : undefined;
  keyv.deserialize = copies ? JSON.parse : undefined;
  return keyv;
}

function redisStore({ redisUrl, prefix }) {
  const keyv = createRedisStore(redisUrl, { namespace: prefix });
  // Keyv's own serializer revives buffers, which costs a callback per property.
  keyv.serialize = JSON.stringify;
  keyv.deserialize = JSON.parse;
  return keyv;
}

export function open(spec, load) {
  const tiers = { local: [memoryStore], both: [memoryStore, redisStore], remote: [redisStore] };
  const cache = createCache({ ttl: EXPIRE_MS, stores: tiers[spec.tier].map((create) => create(spec)) });
  return { get: (key) => cache.wrap(key, () => load(key)), remove: (key) => cache.del(key) };
}
