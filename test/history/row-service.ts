import type { CacheSpec } from './cache-graph.js';
import type { SyncLocal } from './history.js';
import type { Library } from './library-copy.js';
import type { Operation, Value } from './source.js';

/** A provider with each kind of cached method on one cache. Its writes run the work that they are given. */
export function defineRowService(
  library: Library,
  { name, type, isTagged, isTracked, isTable, isBroadcast }: CacheSpec,
  syncLocal: SyncLocal,
  load: (keys: number[], operation: Operation) => Promise<Value[]>,
) {
  const { Cached, CachedBatch, CacheInvalidate, CachePenetrationProtect, CacheRefresh, CacheUpdate } =
    library;
  const read = {
    name,
    key: '#p0',
    cacheType: type,
    syncLocal: isBroadcast ? syncLocal : false,
    ...(isTracked && { track: true }),
    ...(isTagged && !isTable && { tags: '#result.tag' }),
  };

  // A `REQUEST` cache is never refreshed, and no other process can share its loads.
  const ifShared = (decorator: MethodDecorator) => (type === 'REQUEST' ? () => {} : decorator);

  class RowService {
    @Cached(read)
    async find(key: number, operation: Operation) {
      return (await load([key], operation))[0];
    }

    @Cached(read)
    @ifShared(
      CacheRefresh({ refresh: '20ms', stopRefreshAfterLastAccess: '1s', refreshLockTimeout: '500ms' }),
    )
    async findRefreshed(key: number, operation: Operation) {
      return (await load([key], operation))[0];
    }

    @Cached(read)
    @ifShared(CachePenetrationProtect({ timeout: '200ms' }))
    async findProtected(key: number, operation: Operation) {
      return (await load([key], operation))[0];
    }

    @CachedBatch({ ...read, id: 'key' })
    async findAll(keys: number[], operation: Operation) {
      return load(keys, operation);
    }

    @CacheUpdate({ name, key: '#p0', value: '#result' })
    async update(_key: number, work: () => Promise<Value>) {
      return work();
    }

    @CacheInvalidate({ name, key: '#p0', multi: true })
    async invalidate(_keys: number[], work: () => Promise<unknown>) {
      await work();
    }

    @CacheInvalidate({ name, allEntries: true })
    async clear(work: () => Promise<unknown>) {
      await work();
    }

    @CacheInvalidate({ tags: '#p0' })
    async invalidateTag(_tag: string, work: () => Promise<unknown>) {
      await work();
    }
  }
  return RowService;
}

export type RowService = InstanceType<ReturnType<typeof defineRowService>>;
