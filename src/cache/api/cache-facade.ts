import type { CacheEngine } from '../cache-engine.js';
import type { CacheRuntime } from '../cache-runtime.js';
import type { Duration } from '../config/quantities.js';
import type { Key } from '../keys/key.js';
import { loadBatch } from '../load/batch-load.js';
import { alignResults, distinctIds, expectMap } from '../load/batch-results.js';
import { MISS } from '../local/slots.js';
import { isFresh, type Item, missReason } from '../storage/storage.js';
import { WriteSet } from '../write-set.js';
import type { Cache, CacheLock, ComputeOptions, PutOptions } from './cache.js';
import { expectFunction, listFrom, planOf, readLockLife, readPutOptions } from './call-options.js';
import { LocalLocks, lockRemotely } from './locks.js';

/** A `putIfAbsent` tries again if another write got in and left the key empty. */
const ADD_ATTEMPTS = 3;

/** The `Cache` API over an engine. */
export class CacheFacade implements Cache {
  readonly name: string;
  readonly area: string;
  readonly #engine: CacheEngine;
  readonly #runtime: CacheRuntime;
  readonly #locks = new LocalLocks();
  /** Single and batch loaders don't wait for each other, since one may call the other. */
  readonly #batchOwner = {};

  constructor(engine: CacheEngine, runtime: CacheRuntime) {
    this.name = engine.name;
    this.area = engine.area;
    this.#engine = engine;
    this.#runtime = runtime;
  }

  async get(key: unknown): Promise<unknown> {
    const value = await this.#read('get', key);
    return value === MISS ? undefined : value;
  }

  async getAll(keys: Iterable<unknown>): Promise<Map<unknown, unknown>> {
    const read = async (key: unknown) => [key, await this.#read('getAll', key)] as const;
    const entries = await this.#engine.shared.asBatch(() => Promise.all(listFrom('getAll', keys).map(read)));
    return new Map(entries.filter(([, value]) => value !== MISS));
  }

  put(key: unknown, value: unknown, options?: PutOptions): Promise<void> {
    return this.#put('put', [[key, value]], options);
  }

  putAll(entries: Iterable<readonly [unknown, unknown]>, options?: PutOptions): Promise<void> {
    return this.#put('putAll', entries, options);
  }

  async putIfAbsent(given: unknown, value: unknown, options?: PutOptions): Promise<boolean> {
    const engine = this.#engine;
    const { life, tags } = readPutOptions('putIfAbsent', options, engine.state);
    const key = this.#readKey('putIfAbsent', given);
    const item =
      key === undefined ? undefined : engine.itemFor('putIfAbsent', given, value, undefined, life, tags);
    for (let attempt = 0; item && attempt < ADD_ATTEMPTS; attempt++) {
      const added = await this.#add(key!, item);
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
      if (key !== undefined) writes.remove(this.#engine, key);
    }
    await this.#runtime.apply(writes);
  }

  async clear(): Promise<void> {
    const writes = new WriteSet();
    writes.clear(this.#engine);
    await this.#runtime.apply(writes);
  }

  async computeIfAbsent(
    given: unknown,
    loader: (key: unknown) => unknown,
    options?: ComputeOptions,
  ): Promise<unknown> {
    const method = 'computeIfAbsent';
    expectFunction(method, 'loader', loader);
    const plan = planOf(method, this, options, this.#engine.state, loader);
    const key = this.#readKey(method, given);
    if (key === undefined) return await loader(given);
    return this.#engine.computeIfAbsent(key, plan, [given], undefined);
  }

  async computeAllIfAbsent(
    keys: Iterable<unknown>,
    loader: (missing: unknown[]) => unknown,
    options?: ComputeOptions,
  ): Promise<Map<unknown, unknown>> {
    const method = 'computeAllIfAbsent';
    const { state } = this.#engine;
    expectFunction(method, 'loader', loader);
    const fetch = async (ids: unknown[]): Promise<unknown[]> =>
      alignResults(
        state,
        method,
        ids,
        expectMap(`The loader of ${method}`, await loader([...ids])),
        undefined,
      );
    const plan = planOf(method, this.#batchOwner, options, state, async (id) => (await fetch([id]))[0]);
    const ids = distinctIds(state, listFrom(method, keys));
    const members = ids.map((id) => ({ key: this.#readKey(method, id), args: [id] }));
    const values = await loadBatch(this.#engine, plan, undefined, members, (missing) =>
      fetch(missing.map(({ args }) => args[0])),
    );
    return new Map(
      ids.map((id, index) => [id, values[index]] as const).filter(([, value]) => value !== undefined),
    );
  }

  async tryLock(given: unknown, expire: Duration): Promise<CacheLock | null> {
    const { state, shared } = this.#engine;
    const life = readLockLife(expire, state.config.timeUnit);
    const key = state.keyOf(given) ?? state.unscopedKeyOf(given);
    return shared.remote ? lockRemotely(shared.remote, key, life) : this.#locks.take(key, life);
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
    const reason = this.#engine.bypassReason();
    if (reason === undefined) return this.#engine.readKey(key, method);
    return void this.#engine.state.observer.explain(method, `not cached, since ${reason}`);
  }

  /** Without a scope, the key can't be told, so the whole cache goes. Nothing is ever stored under a bad key. */
  #writeKey(method: string, given: unknown, writes: WriteSet): Key | undefined {
    const { state } = this.#engine;
    let key: Key | undefined;
    try {
      key = state.keyOf(given);
    } catch (error) {
      state.observer.fault(method, 'the key is of no use', error);
      if (!state.config.scoped) return undefined;
    }
    if (key === undefined) writes.clear(this.#engine);
    return key;
  }

  async #read(method: string, given: unknown): Promise<unknown> {
    const { observer } = this.#engine.state;
    const key = this.#readKey(method, given);
    if (key === undefined) return MISS;
    const lookup = await this.#engine.storage().lookup(key);
    if (!isFresh(lookup)) {
      observer.miss(key, missReason(lookup), method);
      return MISS;
    }
    observer.hit(key, lookup.found!, method);
    return lookup.value;
  }

  async #put(
    method: string,
    entries: Iterable<readonly [unknown, unknown]>,
    options: unknown,
  ): Promise<void> {
    const engine = this.#engine;
    const { life, tags } = readPutOptions(method, options, engine.state);
    const writes = new WriteSet();
    for (const [given, value] of listFrom(method, entries)) {
      const key = this.#writeKey(method, given, writes);
      if (key !== undefined)
        writes.change(engine, key, { item: engine.itemFor(method, given, value, undefined, life, tags) });
    }
    await this.#runtime.apply(writes);
  }

  /** Undefined if another write came between the look and the store. */
  async #add(key: Key, item: Item): Promise<boolean | undefined> {
    const engine = this.#engine;
    const { shared } = engine;
    const storage = engine.storage();
    const lookup = await (storage.remote ? shared.lookupRemote(key, false) : storage.lookup(key));
    if (isFresh(lookup)) return false;
    if (storage === shared) {
      if (!(await shared.add(key, item, lookup))) return undefined;
      engine.state.observer.wrote('put', key);
      this.#runtime.contexts.request?.empty();
      return true;
    }
    if (storage.peek(key) !== MISS) return false;
    const writes = new WriteSet();
    writes.change(engine, key, { item });
    await this.#runtime.apply(writes);
    return true;
  }
}
