import type { Cache, CacheLock, ComputeOptions, EntryReport, PutOptions } from './api/cache-api.js';
import type { Duration } from './api/options.js';
import {
  type AppLoadSettings,
  expectFunction,
  expectMap,
  listFrom,
  planOf,
  readLockLife,
  readPutOptions,
} from './call-options.js';
import type { Key } from './keys/key.js';
import { alignResults, distinctIds } from './load/batch-results.js';
import { MISS } from './local/slots.js';
import { LocalLocks, lockRemotely } from './locks.js';
import type { NamedCache } from './named-cache.js';
import type { Callers } from './storage/callers.js';
import type { Entry } from './storage/entry.js';
import { reportOn } from './storage/entry-report.js';
import { noteUncachedRead } from './uncached-reads.js';
import { WriteSet } from './write-set.js';

/** A `putIfAbsent` tries again if another write got in and left the key empty. */
const ADD_ATTEMPTS = 3;

/** The `Cache` API of one named cache. */
export class CacheImpl implements Cache {
  readonly name: string;
  readonly area: string;
  readonly #cache: NamedCache;
  readonly #apply: (writes: WriteSet) => Promise<unknown>;
  readonly #callers: Callers;
  readonly #app: AppLoadSettings;
  readonly #locks = new LocalLocks();
  /** Single and batch loaders don't wait for each other, since one may call the other. */
  readonly #batchOwner = {};

  constructor(
    cache: NamedCache,
    apply: (writes: WriteSet) => Promise<unknown>,
    callers: Callers,
    app: AppLoadSettings,
  ) {
    this.name = cache.name;
    this.area = cache.area;
    this.#cache = cache;
    this.#apply = apply;
    this.#callers = callers;
    this.#app = app;
  }

  async get(key: unknown): Promise<unknown> {
    const value = await this.#read('get', key);
    return value === MISS ? undefined : value;
  }

  async getAll(keys: Iterable<unknown>): Promise<Map<unknown, unknown>> {
    const read = async (key: unknown) => [key, await this.#read('getAll', key)] as const;
    const entries = await this.#cache.storage.asBatch(() => Promise.all(listFrom('getAll', keys).map(read)));
    return new Map(entries.filter(([, value]) => value !== MISS));
  }

  async inspect(given: unknown): Promise<EntryReport | undefined> {
    const cache = this.#cache;
    const key = cache.bypassReason() === undefined ? cache.readKey(given, 'inspect') : undefined;
    return key === undefined ? undefined : reportOn(cache.storage, cache.view(), key);
  }

  put(key: unknown, value: unknown, options?: PutOptions): Promise<void> {
    return this.#put('put', [[key, value]], options);
  }

  putAll(entries: Iterable<readonly [unknown, unknown]>, options?: PutOptions): Promise<void> {
    return this.#put('putAll', entries, options);
  }

  async putIfAbsent(given: unknown, value: unknown, options?: PutOptions): Promise<boolean> {
    const cache = this.#cache;
    const putOptions = readPutOptions('putIfAbsent', options, cache.storage);
    const key = this.#readKey('putIfAbsent', given);
    const entry =
      key === undefined
        ? undefined
        : cache.writer.entryFor('putIfAbsent', given, value, undefined, putOptions);
    for (let attempt = 0; entry && attempt < ADD_ATTEMPTS; attempt++) {
      const added = await this.#add(key!, entry);
      if (added !== undefined) return added;
    }
    return false;
  }

  remove(key: unknown): Promise<void> {
    return this.removeAll([key]);
  }

  async removeAll(keys: Iterable<unknown>): Promise<void> {
    const writes = new WriteSet();
    for (const given of listFrom('removeAll', keys)) {
      const key = this.#writeKey('remove', given, writes);
      if (key !== undefined) writes.remove(this.#cache, key);
    }
    await this.#apply(writes);
  }

  async clear(): Promise<void> {
    const writes = new WriteSet();
    writes.clear(this.#cache);
    await this.#apply(writes);
  }

  async computeIfAbsent(
    given: unknown,
    loader: (key: unknown) => unknown,
    options?: ComputeOptions,
  ): Promise<unknown> {
    const method = 'computeIfAbsent';
    expectFunction(method, 'loader', loader);
    const plan = planOf(method, this, options, this.#cache.storage, this.#app, loader);
    const key = this.#readKey(method, given);
    if (key === undefined) return await loader(given);
    return this.#cache.computeIfAbsent(key, plan, [given], undefined);
  }

  async computeAllIfAbsent(
    keys: Iterable<unknown>,
    loader: (missing: unknown[]) => unknown,
    options?: ComputeOptions,
  ): Promise<Map<unknown, unknown>> {
    const method = 'computeAllIfAbsent';
    const { storage, observer } = this.#cache;
    expectFunction(method, 'loader', loader);
    const fetch = async (ids: unknown[]): Promise<unknown[]> =>
      alignResults(
        this.#cache.keys,
        observer,
        method,
        ids,
        expectMap(`The loader of ${method}`, await loader([...ids])),
        undefined,
      );
    const plan = planOf(
      method,
      this.#batchOwner,
      options,
      storage,
      this.#app,
      async (id) => (await fetch([id]))[0],
    );
    const ids = distinctIds(this.#cache.keys, listFrom(method, keys));
    const members = ids.map((id) => ({ key: this.#readKey(method, id), args: [id] }));
    const values = await this.#cache.computeBatch(members, plan, undefined, (missing) =>
      fetch(missing.map(({ args }) => args[0])),
    );
    return new Map(
      ids.map((id, index) => [id, values[index]] as const).filter(([, value]) => value !== undefined),
    );
  }

  async tryLock(given: unknown, expire: Duration): Promise<CacheLock | null> {
    const { config, keys, storage } = this.#cache;
    const life = readLockLife(expire, config.timeUnit);
    const key = keys.keyOf(given) ?? keys.encoder.encode(given);
    return storage.remote ? lockRemotely(storage.remote, key, life) : this.#locks.take(key, life);
  }

  async tryLockAndRun(key: unknown, expire: Duration, fn: () => unknown): Promise<boolean> {
    expectFunction('tryLockAndRun', 'fn', fn);
    const lock = await this.tryLock(key, expire);
    if (!lock) return false;
    try {
      await fn();
      return true;
    } finally {
      await lock.release();
    }
  }

  #readKey(method: string, key: unknown): Key | undefined {
    const reason = this.#cache.bypassReason();
    if (reason === undefined) return this.#cache.readKey(key, method);
    noteUncachedRead(this.#cache, () => key);
    return void this.#cache.observer.explain(method, `not cached, since ${reason}`);
  }

  /** Without a scope, the key can't be told, so the whole cache goes. Nothing is ever stored under a bad key. */
  #writeKey(method: string, given: unknown, writes: WriteSet): Key | undefined {
    const { config, keys, observer } = this.#cache;
    let key: Key | undefined;
    try {
      key = keys.keyOf(given);
    } catch (error) {
      observer.fault(method, 'the key is of no use', error);
      if (!config.scoped) return undefined;
    }
    if (key === undefined) writes.clear(this.#cache);
    else for (const other of keys.otherSpellings(given, key)) writes.removeUnlessChanged(this.#cache, other);
    return key;
  }

  async #read(method: string, given: unknown): Promise<unknown> {
    const { observer } = this.#cache;
    const key = this.#readKey(method, given);
    if (key === undefined) return MISS;
    const dependants = this.#cache.noteRead(key);
    const lookup = await this.#cache.viewFor(key, false).lookup(key, dependants && { needsLife: true });
    if (!lookup.isFresh) {
      observer.miss(key, lookup.missReason, method);
      return MISS;
    }
    observer.hit(key, lookup.found!, method);
    dependants?.addFound(lookup);
    return lookup.value;
  }

  async #put(
    method: string,
    entries: Iterable<readonly [unknown, unknown]>,
    options: unknown,
  ): Promise<void> {
    const cache = this.#cache;
    const putOptions = readPutOptions(method, options, cache.storage);
    const writes = new WriteSet();
    for (const [given, value] of listFrom(method, entries)) {
      const key = this.#writeKey(method, given, writes);
      if (key !== undefined)
        writes.change(cache, key, {
          entry: cache.writer.entryFor(method, given, value, undefined, putOptions),
        });
    }
    await this.#apply(writes);
  }

  /** Undefined if another write came between the look and the store. */
  async #add(key: Key, entry: Entry): Promise<boolean | undefined> {
    const cache = this.#cache;
    const { storage } = cache;
    const view = cache.view();
    const lookup = await (view.remote ? storage.lookupRemote(key, false) : view.lookup(key));
    if (lookup.isFresh) return false;
    if (view === storage) {
      if (!(await storage.writeIfUnchanged(key, entry, lookup))) return undefined;
      cache.observer.wrote('put', key);
      this.#callers.request?.empty();
      return true;
    }
    if (view.peek(key) !== MISS) return false;
    const writes = new WriteSet();
    writes.change(cache, key, { entry });
    await this.#apply(writes);
    return true;
  }
}
