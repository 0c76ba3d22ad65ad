import type { CacheEngine } from './cache-engine.js';
import type { Key } from './keys/key.js';
import { ANY_TAG } from './keys/tags.js';
import type { CacheWrite, Change } from './storage/storage.js';

/** All that one call writes, to any caches and tags. A later change to a key replaces an earlier one. */
export class WriteSet {
  readonly caches = new Map<CacheEngine, CacheWrite>();
  readonly tags = new Set<Key>();

  change(cache: CacheEngine, key: Key, change: Change): void {
    this.writeTo(cache).changes.set(key, change);
  }

  remove(cache: CacheEngine, key: Key): void {
    this.change(cache, key, {});
  }

  clear(cache: CacheEngine): void {
    this.writeTo(cache).clear = true;
  }

  invalidateTags(tags: readonly Key[]): void {
    for (const tag of tags) this.tags.add(tag).add(ANY_TAG);
  }

  /** Whether it says that a source changed. A direct put into a `REQUEST` cache only fills that cache. */
  get changesSource(): boolean {
    const isRequestPut = (cache: CacheEngine, { clear, changes }: CacheWrite): boolean =>
      cache.state.config.cacheType === 'REQUEST' &&
      !clear &&
      [...changes.values()].every(({ item, ticket }) => item && !ticket);
    return this.tags.size > 0 || [...this.caches].some(([cache, write]) => !isRequestPut(cache, write));
  }

  private writeTo(cache: CacheEngine): CacheWrite {
    let write = this.caches.get(cache);
    if (!write) this.caches.set(cache, (write = { clear: false, changes: new Map() }));
    return write;
  }
}
