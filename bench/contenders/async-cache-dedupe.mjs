// It has one tier, so it runs in memory or on Redis. Invalidation by reference is off.
import { createCache } from 'async-cache-dedupe';
import { EXPIRE_MS } from '../harness/workload.mjs';
import { connect } from './peer-redis.mjs';

export async function open(spec, load) {
  const storage =
    spec.tier === 'local'
      ? { type: 'memory', options: { size: spec.limit } }
      : { type: 'redis', options: { client: await connect(spec) } };
  const cache = createCache({ ttl: EXPIRE_MS / 1000, storage });
  const name = spec.prefix;
  cache.define(name, (key) => load(key));
  return { get: (key) => cache[name](key), remove: (key) => cache.clear(name, key) };
}
