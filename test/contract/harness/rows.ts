import { applyDecorators } from '@nestjs/common';
import {
  Cached,
  CachedBatch,
  CacheInvalidate,
  CachePenetrationProtect,
  CacheRefresh,
  CacheUpdate,
} from 'nestjs-method-cache';
import type { Source } from './source.js';

/** `@Cached`'s options, and those of the decorators that may go with it. */
export type RowOptions = Record<string, any> & { protect?: any; refreshing?: any };

/** A service over the cache `row`, with each kind of read and write. A write may be given work to wait for. */
export function defineRows(source: Source, { protect, refreshing, ...options }: RowOptions) {
  const Loading = () =>
    applyDecorators(
      ...(protect ? [CachePenetrationProtect(protect) as MethodDecorator] : []),
      ...(refreshing ? [CacheRefresh(refreshing) as MethodDecorator] : []),
    );

  class Rows {
    @Cached({ name: 'row', ...options })
    @Loading()
    async find(id) {
      return source.read(id);
    }

    /** Shares entries with `find`. */
    @CachedBatch({ name: 'row', ...options })
    @Loading()
    async findMap(ids) {
      return new Map<any, any>((await source.readAll(ids)).map(({ id, value }) => [id, value]));
    }

    @CacheUpdate({ name: 'row', key: '#id', value: '#value' })
    async update(id, value, work?) {
      source.set(id, value);
      await work?.();
    }

    @CacheInvalidate({ name: 'row', key: '#id' })
    async invalidate(id, value) {
      source.set(id, value);
    }

    @CacheInvalidate({ name: 'row', allEntries: true })
    async invalidateAll(id, value) {
      source.set(id, value);
    }

    @CacheInvalidate({ tags: "'row:' + #id" })
    async invalidateTag(id, value) {
      source.set(id, value);
    }
  }
  return Rows;
}

/** Gives each row the tag that `invalidateTag` invalidates. */
export const TAGGED = { tags: "'row:' + #p0" };
