import { createApp } from '../support/app.js';

export const range = (length: number, from = 0) => Array.from({ length }, (_, index) => from + index);

/** Boots an app with one `LOCAL` cache. */
export async function createLocalCache(cacheOptions = {}, moduleOptions = {}) {
  const { manager } = await createApp([], moduleOptions);
  const cache = manager.getOrCreateCache<any, any>({ name: 'local', cacheType: 'LOCAL', ...cacheOptions });
  return {
    cache,
    stats: () => manager.stats()[0],
    /** Stores the keys one by one, in order. */
    async store(keys, valueOf = (key): unknown => ({ key })) {
      for (const key of keys) await cache.put(key, valueOf(key));
    },
    /** Reads the keys, and gives those that were there. */
    present: async (keys) => [...(await cache.getAll(keys)).keys()],
  };
}
