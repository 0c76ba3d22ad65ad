import { Timer } from './background.js';
import type { CacheState } from './cache-state.js';
import type { CacheConfig } from './config/cache-config.js';
import type { Contexts } from './context/contexts.js';
import { isCacheEnabled } from './context/enable-cache.js';
import { unwrapKey } from './keys/key-encoder.js';
import { isProbeKey, type Key } from './keys/key.js';
import type { Call, LoadPlan } from './load/call.js';
import { LoadPath } from './load/load-path.js';
import { Refresher } from './load/refresher.js';
import { Verifier } from './load/verifier.js';
import type { LocalTier } from './local/local-tier.js';
import { MISS } from './local/slots.js';
import { channels } from './observe/events.js';
import { type CacheStats, toStats } from './observe/stats.js';
import type { RemoteArea } from './remote/remote-area.js';
import type { RequestStorage } from './storage/request-storage.js';
import { SharedStorage } from './storage/shared-storage.js';
import type { CacheWrite, Change, Item, Storage, Ticket } from './storage/storage.js';

const hitChannel = channels.hit;

/** One cache: picks the storage that the caller sees, answers local hits, and hands the rest to the load path. */
export class CacheEngine {
  readonly shared: SharedStorage;
  private readonly path: LoadPath;
  private readonly refresher: Refresher;
  private readonly verifier: Verifier;
  private flusher: Timer | undefined;
  private isClosed = false;
  /** The local tier, if a hit there needs nothing but counting. */
  private shortcut: LocalTier | undefined;

  constructor(
    readonly area: string,
    readonly name: string,
    readonly state: CacheState,
    private readonly contexts: Contexts,
    remote: RemoteArea | undefined,
  ) {
    this.shared = new SharedStorage(state, remote, name);
    this.path = new LoadPath(state, this.shared, (call, storage) => this.sample(call, storage));
    this.refresher = new Refresher(state, this.shared, this.path.loader);
    this.verifier = new Verifier(state, this.shared, this.path.loader);
  }

  /** Sets the cache up, and again, emptied, if a provider that loads late adds to its settings. */
  configure(config: CacheConfig): void {
    this.state.configure(config);
    this.shared.configure();
    const { manager } = this.state;
    const isAlwaysOn = manager.enabled && config.enabled && !manager.debug && config.verify === 0;
    const holdsAsGiven =
      config.readOnly &&
      !config.scoped &&
      !config.keyConvertor &&
      !['WEAK', 'SOFT'].includes(config.eviction);
    this.shortcut = isAlwaysOn && holdsAsGiven ? this.shared.local : undefined;
    this.flusher?.stop();
    this.flusher = Timer.every(config.flushInterval, () => void this.flush());
  }

  /** Why the cache is bypassed for the running code, if it is. */
  bypassReason(): string | undefined {
    const { config, manager } = this.state;
    if (!manager.enabled) return 'caching is switched off';
    if (this.isClosed) return 'the app has closed';
    if (!config.enabled && !isCacheEnabled()) return 'the cache needs @EnableCache()';
    if (config.cacheType === 'REQUEST' && !this.contexts.request) return 'there is no request scope';
    return undefined;
  }

  /** The entries that the running code sees. Only for a cache that is not bypassed. */
  storage(): Storage {
    const { state, shared, contexts } = this;
    const { transaction } = contexts;
    if (state.config.cacheType === 'REQUEST')
      return contexts.request?.storageOf(state, transaction) ?? shared;
    return transaction === undefined ? shared : transaction.storageOf(state, shared);
  }

  /** The canonical key for a read, or undefined, having said why, if the read must run uncached. */
  readKey(key: unknown, method: string): Key | undefined {
    const { state } = this;
    try {
      const canonical = state.keyOf(key);
      if (canonical === undefined) state.observer.explain(method, 'not cached, since there is no `keyScope`');
      return canonical;
    } catch (error) {
      return void state.observer.fault(method, 'the call is not cached', error);
    }
  }

  get hasShortcut(): boolean {
    return this.shortcut !== undefined;
  }

  /**
   * The commonest `readOnly` hit, by the key as given, in little enough code for V8 to inline it all. That takes a
   * third less time than `computeIfAbsent`, which handles whatever this gives undefined for.
   */
  hitByShortcut(key: unknown): Promise<unknown> | undefined {
    if (!isProbeKey(key) || this.contexts.transaction !== undefined || hitChannel.hasSubscribers)
      return undefined;
    const hit = this.shortcut?.getResolved(key);
    if (hit !== undefined) this.state.observer.counters.localHits++;
    return hit;
  }

  /** The cached value of `key`, or else the result of the plan's method, which is then stored. */
  computeIfAbsent(key: Key, plan: LoadPlan, args: unknown[], target: unknown): Promise<unknown> {
    const storage = this.storage();
    const value = this.readLocal(key, plan, args, target, storage);
    return value === MISS ? this.path.resolve(storage, { key, plan, args, target }) : Promise.resolve(value);
  }

  /** `computeIfAbsent` for a call that loads in its own way. */
  compute(call: Call): Promise<unknown> {
    const storage = this.storage();
    const value = this.readLocal(call.key, call.plan, call.args, call.target, storage);
    return value === MISS ? this.path.resolve(storage, call) : Promise.resolve(value);
  }

  /** `computeIfAbsent` for a synchronous method, which `run` calls if the plan doesn't. */
  computeNow(key: Key, plan: LoadPlan, args: unknown[], target: unknown, run?: () => unknown): unknown {
    const storage = this.storage();
    const value = this.readLocal(key, plan, args, target, storage);
    return value === MISS ? this.path.resolveNow(storage, { key, plan, args, target, run }) : value;
  }

  /** Caches a load that began under `ticket`, before its method was known to be asynchronous. */
  adopt(call: Call, ticket: Ticket): Promise<unknown> {
    this.keepFresh(ticket.storage, call.key, call.plan, call.args, call.target);
    return this.path.adopt(call, ticket);
  }

  /** An entry that is given, not loaded, or undefined, having said why, if the value can't be stored. */
  itemFor(
    method: string,
    key: unknown,
    value: unknown,
    target: unknown,
    life?: number,
    tags?: Key[],
  ): Item | undefined {
    const { state } = this;
    try {
      const parts = unwrapKey(key);
      const args = Array.isArray(parts) ? (parts as unknown[]) : [parts];
      return state.itemOf(state.values.snapshot(value), { args, target, result: value }, life, tags);
    } catch (error) {
      return void state.observer.fault(method, 'the entry is removed, not stored', error);
    }
  }

  /** Turns into removals the stores that can't be kept: the cache is bypassed, or the work changed context. */
  screen({ changes }: CacheWrite): void {
    const storage = this.bypassReason() === undefined ? this.storage() : undefined;
    const isRequest = this.state.config.cacheType === 'REQUEST';
    for (const [key, { item, ticket }] of changes) {
      const isForeign =
        ticket && (ticket.storage !== storage || (isRequest && !storage.isCurrent(key, ticket, ticket)));
      if (item && (!storage || isForeign)) changes.set(key, {});
    }
  }

  /** Applies a screened write. It holds for the running code at once. */
  write(write: CacheWrite): Promise<unknown> | undefined {
    const { state, shared, contexts } = this;
    const { clear, changes } = write;
    if (clear) state.observer.wrote('clear');
    for (const [key, { item }] of changes) state.observer.wrote(item ? 'put' : 'remove', key);
    const lasting = contexts.transaction?.storageOf(state, shared) ?? shared;
    if (lasting === shared)
      this.refresher.end(clear ? undefined : [...changes.keys()].filter((key) => !changes.get(key)?.item));
    if (state.config.cacheType !== 'REQUEST') return lasting.write(write);

    // A direct put concerns this request alone. Any other write says that the source changed, for all requests.
    const removals = new Map<Key, Change>();
    for (const [key, { item, ticket }] of changes) if (!item || ticket) removals.set(key, {});
    const done = clear || removals.size > 0 ? lasting.write({ clear, changes: removals }) : undefined;
    for (const [key, { item }] of changes) if (item) (this.storage() as RequestStorage).put(key, item);
    return done;
  }

  stats(): CacheStats {
    const { area, name, shared, refresher } = this;
    return toStats(this.state.observer.counters, {
      area,
      name,
      size: shared.local?.size ?? 0,
      refreshTasks: refresher.size,
    });
  }

  close(): void {
    this.isClosed = true;
    this.flusher?.stop();
    this.refresher.end();
    for (const timer of this.state.loadTimers) timer.unref();
    this.shared.forget(undefined);
    // Loads under way have nowhere to go, so they start no timer.
    this.shared.local = this.shortcut = undefined;
  }

  /** The value if this process has it, or `MISS`. Only a hit is counted. */
  readLocal(key: Key, plan: LoadPlan, args: unknown[], target: unknown, storage = this.storage()): unknown {
    const { state } = this;
    if (plan.refresh !== undefined) this.keepFresh(storage, key, plan, args, target);
    const held = storage.peek(key);
    if (held === MISS || state.nested.mayBeReload(key, plan.owner)) return MISS;
    let value: unknown;
    try {
      value = state.values.open(held);
    } catch {
      return MISS;
    }
    state.observer.hit(key, state.config.cacheType === 'REQUEST' ? 'request' : 'local', plan.method);
    if (state.config.verify > 0) this.sample({ key, plan, args, target }, storage);
    return value;
  }

  /** A call in a transaction starts no background work, since its arguments may belong to the transaction. */
  private keepFresh(storage: Storage, key: Key, plan: LoadPlan, args: unknown[], target: unknown): void {
    if (!plan.refresh || this.refresher.touch(key) || storage !== this.shared) return;
    // The shortcut doesn't ask whether a read may be part of a refresh.
    this.shortcut = undefined;
    this.refresher.add({ key, plan, args, target }, plan.refresh);
  }

  private sample(call: Call, storage: Storage): void {
    if (this.state.config.verify > 0 && storage === this.shared && !this.isClosed) this.verifier.sample(call);
  }

  /** Each process empties its own tier. A lock that lasts the interval lets one of them empty the remote one. */
  private async flush(): Promise<void> {
    const { remote } = this.shared;
    this.shared.forget(undefined);
    if (!remote) return;
    const token = remote.link.id;
    const life = this.state.config.flushInterval;
    const holder = await remote.link.execute({
      op: 'lock',
      space: remote.space,
      key: 'flush',
      token,
      life,
      replaces: token,
    });
    if (!holder || holder === token) await this.shared.write({ clear: true, changes: new Map() });
  }
}
