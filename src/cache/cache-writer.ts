import type { Key } from './keys/key.js';
import { unwrapKey } from './keys/key-encoder.js';
import type { Refresher } from './load/refresher.js';
import type { CacheObserver } from './observe/cache-observer.js';
import type { Callers } from './storage/callers.js';
import { createEntry, type Entry, type EntryOptions } from './storage/entry.js';
import type { WritePart } from './storage/joint-writes.js';
import type { RequestView } from './storage/request-view.js';
import type { Storage } from './storage/storage.js';
import type { CacheWrite, Change, View } from './storage/view.js';

/** Makes the entries of one cache's updates and puts, and hands its writes to the caller's view. */
export class CacheWriter {
  constructor(
    private readonly cache: { view(): View; bypassReason(): string | undefined },
    private readonly storage: Storage,
    private readonly refresher: Refresher,
    private readonly callers: Callers,
    private readonly observer: CacheObserver,
  ) {}

  /** An entry that is given, not loaded, or undefined, having said why, if the value can't be stored. */
  entryFor(
    method: string,
    key: unknown,
    value: unknown,
    target: unknown,
    options: EntryOptions = {},
  ): Entry | undefined {
    try {
      const parts = unwrapKey(key);
      const args = Array.isArray(parts) ? (parts as unknown[]) : [parts];
      const snapshot = this.storage.values.snapshot(value, options.isPut ? 'put' : method);
      return createEntry(this.storage.config, snapshot, { args, target, result: value }, options);
    } catch (error) {
      return void this.observer.fault(method, 'the entry is removed, not stored', error);
    }
  }

  /** Turns a write's entries into removals if they are uncommitted or of another view, or the cache is bypassed. */
  dropUnstorable({ changes }: CacheWrite, isUncommitted: boolean): void {
    const view = this.cache.bypassReason() === undefined ? this.cache.view() : undefined;
    const isRequest = this.storage.config.cacheType === 'REQUEST';
    for (const [key, { entry, stamp }] of changes) {
      const isForeign =
        stamp && (stamp.view !== view || (isRequest && this.storage.changed(key, entry, stamp.local)));
      if (entry && (!view || isForeign || isUncommitted)) changes.set(key, {});
    }
  }

  /** Applies a write that has been through `dropUnstorable`. It holds for the running code at once. */
  write(write: CacheWrite): WritePart | undefined {
    const { observer, storage } = this;
    const { clear, changes } = write;
    if (clear) observer.wrote('clear');
    for (const [key, { entry }] of changes) observer.wrote(entry ? 'put' : 'remove', key);
    const lasting = this.callers.transaction?.viewOf(storage) ?? storage;
    if (lasting === storage)
      this.refresher.end(clear ? undefined : [...changes.keys()].filter((key) => !changes.get(key)?.entry));
    if (this.storage.config.cacheType !== 'REQUEST') return lasting.write(write);

    // A direct put concerns this request alone. Any other write says that the source changed, for all requests.
    const removals = new Map<Key, Change>();
    for (const [key, { entry, stamp }] of changes) if (!entry || stamp) removals.set(key, {});
    const part = clear || removals.size > 0 ? lasting.write({ clear, changes: removals }) : undefined;
    for (const [key, { entry }] of changes) if (entry) (this.cache.view() as RequestView).put(key, entry);
    return part;
  }
}
