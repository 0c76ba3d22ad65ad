import type { Key } from './keys/key.js';
import { ANY_TAG } from './keys/tags.js';
import type { NamedCache } from './named-cache.js';
import type { CacheWrite, Change } from './storage/view.js';

/** All that one call writes, to any caches and tags. A later change to a key replaces an earlier one. */
export class WriteSet {
  readonly caches = new Map<NamedCache, CacheWrite>();
  readonly tags = new Set<Key>();

  change(cache: NamedCache, key: Key, change: Change): void {
    this.writeTo(cache).changes.set(key, change);
  }

  remove(cache: NamedCache, key: Key): void {
    this.change(cache, key, {});
  }

  removeUnlessChanged(cache: NamedCache, key: Key): void {
    if (!this.writeTo(cache).changes.has(key)) this.remove(cache, key);
  }

  /** Adds the writes of `other`, as removals unless they may store. */
  addAll(other: WriteSet, mayStore: boolean): void {
    for (const tag of other.tags) this.tags.add(tag);
    for (const [cache, { clear, changes }] of other.caches) {
      if (clear) this.clear(cache);
      for (const [key, change] of changes) this.change(cache, key, mayStore ? change : {});
    }
  }

  get isEmpty(): boolean {
    return this.tags.size === 0 && this.caches.size === 0;
  }

  clear(cache: NamedCache): void {
    this.writeTo(cache).clear = true;
  }

  invalidateTags(tags: readonly Key[]): void {
    for (const tag of tags) this.tags.add(tag).add(ANY_TAG);
  }

  /** Whether it says that a source changed. A direct put into a `REQUEST` cache only fills that cache. */
  get changesSource(): boolean {
    const isRequestPut = (cache: NamedCache, { clear, changes }: CacheWrite): boolean =>
      cache.config.cacheType === 'REQUEST' &&
      !clear &&
      [...changes.values()].every(({ entry, stamp }) => entry && !stamp);
    return this.tags.size > 0 || [...this.caches].some(([cache, write]) => !isRequestPut(cache, write));
  }

  private writeTo(cache: NamedCache): CacheWrite {
    let write = this.caches.get(cache);
    if (!write) this.caches.set(cache, (write = { clear: false, changes: new Map() }));
    return write;
  }
}
