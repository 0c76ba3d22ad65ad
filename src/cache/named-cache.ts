import type { CacheStats } from './api/stats.js';
import { CacheWriter } from './cache-writer.js';
import { type CacheConfig, holdsWeakly } from './config/cache-config.js';
import type { ManagerConfig } from './config/manager-config.js';
import { isCacheEnabled } from './context/enable-cache.js';
import { Timer } from './context/timers.js';
import type { Extensions } from './extensions.js';
import { isProbeKey, type Key } from './keys/key.js';
import { ScopedKeys } from './keys/scoped-keys.js';
import { BackgroundLoads } from './load/background-loads.js';
import { type BatchFetch, type BatchMember, loadBatch } from './load/batch.js';
import type { Call, EarlyLoad, LoadPlan } from './load/call.js';
import { Loader } from './load/loader.js';
import { MethodRunner } from './load/method-runner.js';
import { OuterLoads } from './load/outer-loads.js';
import { Refresher } from './load/refresher.js';
import { TaggedReaders } from './load/tagged-readers.js';
import { Verifier } from './load/verifier.js';
import { MISS } from './local/slots.js';
import { type CacheObserver, channels } from './observe/cache-observer.js';
import type { RemoteAreas } from './remote/remote-areas.js';
import type { Callers } from './storage/callers.js';
import { Dependants } from './storage/dependants.js';
import { currentFrame, Frame } from './storage/frames.js';
import { narrow } from './storage/narrowed-view.js';
import { RequestCopyView } from './storage/request-copy-view.js';
import type { Sources } from './storage/sources.js';
import { Storage } from './storage/storage.js';
import { sharedViewOf, type View } from './storage/view.js';
import { ValueCodec } from './values/value-codec.js';

const hitChannel = channels.hit;

/** One cache: picks the view that its caller has, answers local hits, and hands misses to the loader. */
export class NamedCache {
  config!: CacheConfig;
  readonly keys: ScopedKeys;
  readonly values: ValueCodec;
  readonly storage: Storage;
  readonly runner: MethodRunner;
  readonly readers: TaggedReaders;
  readonly writer: CacheWriter;
  /** The value of an update may be built from cached calls, as that of a load is. */
  readonly updates: OuterLoads;
  private readonly loader: Loader;
  private readonly outerLoads: OuterLoads;
  private readonly refresher: Refresher;
  private readonly verifier: Verifier;
  private flusher: Timer | undefined;
  private isClosed = false;
  /** The local tier, if a hit there needs nothing but counting. */
  private shortcut: Storage['local'];

  constructor(
    readonly area: string,
    readonly name: string,
    readonly observer: CacheObserver,
    private readonly app: Pick<
      ManagerConfig,
      'enabled' | 'debug' | 'codecs' | 'maxValueSize' | 'outageExpire' | 'keyScope' | 'runInScope'
    >,
    private readonly callers: Callers,
    sources: Sources,
    private readonly remote: Pick<RemoteAreas, 'byName' | 'hearing' | 'strict'>,
    extensions: Extensions,
  ) {
    const { hearing } = remote;
    const keys = (this.keys = new ScopedKeys(app.keyScope, app.codecs));
    const codecUpTo = (maxSize: number) => new ValueCodec(app.codecs, maxSize, extensions.recognizers);
    const values = (this.values = codecUpTo(app.maxValueSize));
    const storage = (this.storage = new Storage(
      name,
      values,
      sources,
      remote,
      remote.byName.get(area),
      app.outageExpire,
      observer,
    ));
    const { beforeLoadEnds } = extensions;
    const runner = (this.runner = new MethodRunner(keys, values, codecUpTo, observer, beforeLoadEnds));
    const outerLoads = (this.outerLoads = new OuterLoads(storage, hearing, callers.handManaged));
    this.updates = new OuterLoads(storage, hearing, callers.handManaged);
    this.readers = new TaggedReaders(keys);
    const background = new BackgroundLoads(
      keys,
      runner.nested,
      observer,
      app.runInScope,
      extensions.aroundBackground,
    );
    this.refresher = new Refresher(storage, runner, outerLoads, background, observer);
    this.writer = new CacheWriter(this, storage, this.refresher, callers, observer);
    this.verifier = new Verifier(storage, runner, background, observer);
    this.loader = new Loader(storage, runner, outerLoads, this.verifier, observer);
  }

  /** Sets the cache up, and again, emptied, if a provider that loads late adds to its settings. */
  configure(config: CacheConfig): void {
    this.config = config;
    for (const part of [this.keys, this.values, this.storage, this.runner]) part.configure(config);
    const { hearing } = this.remote;
    hearing.hasCopies ||= this.storage.keepsCopies;
    hearing.hasSoleCopies ||= this.storage.keepsCopies && !this.storage.remote;
    const isAlwaysOn = this.app.enabled && config.enabled && !this.app.debug && config.verify === 0;
    const holdsAsGiven =
      config.readOnly &&
      !config.scoped &&
      !config.requestCopy &&
      !config.keyConvertor &&
      !holdsWeakly(config);
    this.shortcut = isAlwaysOn && holdsAsGiven ? this.storage.local : undefined;
    this.flusher?.stop();
    this.flusher = Timer.every(config.flushInterval, () => void this.storage.flush());
  }

  /** Why the cache is bypassed for the running code, if it is. */
  bypassReason(): string | undefined {
    const { config } = this;
    if (!this.app.enabled) return 'caching is switched off';
    if (this.isClosed) return 'the app has closed';
    if (!config.enabled && !isCacheEnabled()) return 'the cache needs @EnableCache()';
    if (config.cacheType === 'REQUEST' && !this.callers.request) return 'there is no request scope';
    return undefined;
  }

  /** The entries that the running code sees. Only for a cache that is not bypassed. */
  view(): View {
    const { storage, callers } = this;
    const { transaction } = callers;
    if (this.config.cacheType === 'REQUEST') return callers.request?.viewOf(storage, transaction) ?? storage;
    return transaction === undefined ? storage : transaction.viewOf(storage);
  }

  /**
   * `view` for a read of `key`, less what the frames around the running code rule out. A plain `get` has no source
   * to turn to, so writing methods mask nothing from it.
   */
  viewFor(key: Key, canLoad = true): View {
    const frame = currentFrame();
    const { masks } = this.callers.handManaged;
    const view = this.config.requestCopy ? this.viewWithCopies() : this.view();
    if (frame === undefined && masks.size === 0) return view;
    return narrow(view, this.storage, key, frame, masks, canLoad);
  }

  /** Makes the tracked loads around the running code depend on the key, and gives them. */
  noteRead(key: Key): Dependants | undefined {
    const dependants = Dependants.around();
    dependants?.addKey(this.storage.source, key);
    return dependants;
  }

  /** The canonical key for a read, or undefined, having said why, if the read must run uncached. */
  readKey(key: unknown, method: string): Key | undefined {
    try {
      const canonical = this.keys.keyOf(key);
      if (canonical === undefined) this.observer.explain(method, 'not cached, since there is no `keyScope`');
      if (typeof key === 'object') this.keys.classes?.noteRead(key);
      return canonical;
    } catch (error) {
      return void this.observer.fault(method, 'the call is not cached', error);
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
    if (!isProbeKey(key) || this.callers.transaction !== undefined || hitChannel.hasSubscribers)
      return undefined;
    if (currentFrame() !== undefined || this.callers.handManaged.masks.size > 0) return undefined;
    const hit = this.shortcut?.getResolved(key);
    if (hit !== undefined) this.observer.counters.localHits++;
    return hit;
  }

  /** The cached value of `key`, or else the result of the plan's method, which is then stored. */
  computeIfAbsent(key: Key, plan: LoadPlan, args: unknown[], target: unknown): Promise<unknown> {
    if (currentFrame() !== undefined) return this.computeCall({ key, plan, args, target });
    const view = this.viewFor(key);
    const value = this.readLocal(view, key, plan, args, target);
    return value === MISS ? this.loader.load(view, { key, plan, args, target }) : Promise.resolve(value);
  }

  /** `computeIfAbsent` for a call that runs its method in its own way. */
  computeCall(call: Call): Promise<unknown> {
    const view = this.viewFor(call.key);
    call.dependants = this.noteRead(call.key);
    call.needsLife = call.dependants !== undefined;
    const value = this.readLocal(view, call.key, call.plan, call.args, call.target, call.needsLife);
    return value === MISS ? this.loader.load(view, call) : Promise.resolve(value);
  }

  /** `computeIfAbsent` for a synchronous method. `early` has the result of one that has run already. */
  computeSync(
    key: Key,
    plan: LoadPlan,
    args: unknown[],
    target: unknown,
    early?: Pick<Call, 'run' | 'asOuter'>,
  ): unknown {
    const view = this.viewFor(key);
    const dependants = this.noteRead(key);
    const value = this.readLocal(view, key, plan, args, target, dependants !== undefined);
    return value === MISS
      ? this.loader.loadSync(view, { ...early, key, plan, args, target, dependants })
      : value;
  }

  /** `computeIfAbsent` for each member, with one `fetch` for those that are missing. */
  computeBatch<Member extends BatchMember>(
    members: readonly Member[],
    plan: LoadPlan,
    target: unknown,
    fetch: BatchFetch<Member>,
  ): Promise<unknown[]> {
    const isTracked = Dependants.around() !== undefined;
    const values = members.map(({ key, args }) =>
      key === undefined || isTracked ? MISS : this.readLocal(this.viewFor(key), key, plan, args, target),
    );
    if (!values.includes(MISS)) return Promise.resolve(values);
    const compute = (call: Omit<Call, 'plan' | 'target'>) => this.computeCall({ ...call, plan, target });
    return this.storage.asBatch(() => loadBatch(members, values, compute, fetch));
  }

  /** Begins a load whose method must run at once, since what it returns is not known yet. */
  beginEarlyLoad(key: Key): EarlyLoad {
    const stamp = this.viewFor(key).stampSync();
    const asOuter = this.outerLoads.beginSync(key, stamp);
    return {
      stamp,
      asOuter,
      dependants: this.noteRead(key),
      frame: new Frame({ loads: asOuter && [asOuter] }),
    };
  }

  /** Caches an early load that turned out to be asynchronous, and closes its frame in the end. */
  adoptLoad(given: Call, { stamp, ...early }: EarlyLoad): Promise<unknown> {
    const call = { ...given, ...early };
    this.keepFresh(stamp.view, call.key, call.plan, call.args, call.target);
    return this.loader.adoptLoad(call, stamp);
  }

  stats(): CacheStats {
    return this.observer.stats(this.storage.local?.size ?? 0, this.refresher.size);
  }

  close(): void {
    this.isClosed = true;
    this.shortcut = undefined;
    this.flusher?.stop();
    this.refresher.end();
    for (const part of [this.verifier, this.runner, this.storage]) part.close();
  }

  /** A transaction has entries of its own, and a tracked load needs those that it reads checked. */
  private viewWithCopies(): View {
    const { storage } = this;
    const { request, transaction } = this.callers;
    if (!request || transaction || Dependants.around()) return this.view();
    return new RequestCopyView(storage, request.viewOf(storage, undefined));
  }

  /** The value if this process has it, or `MISS`. Only a hit is counted. A read that `needsBasis` must look it up. */
  private readLocal(
    view: View,
    key: Key,
    plan: LoadPlan,
    args: unknown[],
    target: unknown,
    needsBasis = false,
  ): unknown {
    if (plan.refresh !== undefined) this.keepFresh(view, key, plan, args, target);
    const held = needsBasis ? MISS : view.peek(key);
    if (held === MISS || this.runner.nested.mayBeReload(key, plan.owner)) return MISS;
    let value: unknown;
    try {
      value = this.values.open(held);
    } catch {
      return MISS;
    }
    this.observer.hit(
      key,
      this.config.cacheType === 'REQUEST' || view.shared ? 'request' : 'local',
      plan.method,
    );
    if (this.config.verify > 0) this.verifier.sample(view, { key, plan, args, target });
    return value;
  }

  /** A call in a transaction starts no background work, since its arguments may belong to the transaction. */
  private keepFresh(view: View, key: Key, plan: LoadPlan, args: unknown[], target: unknown): void {
    if (!plan.refresh || this.refresher.touch(key) || sharedViewOf(view) !== this.storage) return;
    // The shortcut doesn't ask whether a read may be part of a refresh.
    this.shortcut = undefined;
    this.refresher.add({ key, plan, args, target }, plan.refresh);
  }
}
