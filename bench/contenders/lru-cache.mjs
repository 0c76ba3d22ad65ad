import { LRUCache } from 'lru-cache';
import { EXPIRE_MS } from '../harness/workload.mjs';

export function open({ limit, variant }, load) {
  const cache = new LRUCache({ max: limit, ttl: EXPIRE_MS, fetchMethod: (key) => load(key) });
  const fill = async (key) => {
    const value = await load(key);
    cache.set(key, value);
    return value;
  };
  return {
    // `fetch` builds an AbortController for each miss, which would drown out the cost of evicting.
    get: variant === 'get' ? async (key) => cache.get(key) ?? fill(key) : (key) => cache.fetch(key),
    remove: async (key) => cache.delete(key),
  };
}
