import type { Cache } from './api/cache-api.js';
import { CacheManager, type NamedCacheOptions } from './api/manager-api.js';
import type { Tag } from './api/options.js';
import type { AreaHealth, CacheStats } from './api/stats.js';
import { CacheImpl } from './cache.js';
import { parseFields, type Report, within } from './config/fields.js';
import type { ManagerConfig } from './config/manager-config.js';
import { Timer } from './context/timers.js';
import { DeclaredCaches } from './declared-caches.js';
import { CacheError, configError } from './errors.js';
import { Extensions } from './extensions.js';
import { FeedPort } from './feed-port.js';
import { ANY_TAG, encodeTags } from './keys/tags.js';
import { NamedCache } from './named-cache.js';
import { CacheObserver, channels } from './observe/cache-observer.js';
import { type CacheLogger, Reporter } from './observe/reporter.js';
import { formatStatsTable } from './observe/stats-table.js';
import { RemoteAreas } from './remote/remote-areas.js';
import { Callers } from './storage/callers.js';
import type { HandManagedTransaction } from './storage/hand-managed.js';
import { JointWrites } from './storage/joint-writes.js';
import { Sources } from './storage/sources.js';
import type { Storage } from './storage/storage.js';
import { Transaction, TransactionCall } from './storage/transaction.js';
import { WriteSet } from './write-set.js';

/** The caches of one app, with the further entries that the interceptor and the module use. */
export class CacheManagerImpl extends CacheManager {
  readonly reporter: Reporter;
  readonly caches: DeclaredCaches;
  readonly callers = new Callers();
  readonly extensions = new Extensions();
  readonly sources = new Sources();
  readonly feed: FeedPort;
  private readonly remote: RemoteAreas;
  private readonly jointWrites: JointWrites;
  private readonly publicCaches = new WeakMap<NamedCache, Cache>();
  private statsTimer: Timer | undefined;
  private closing: Promise<void> | undefined;

  /** Opens nothing yet, so a manager whose settings turn out wrong can just be dropped. */
  constructor(
    readonly config: ManagerConfig,
    logger: CacheLogger,
  ) {
    super();
    const { callers, sources } = this;
    const tagLog = sources.tags.log;
    this.reporter = new Reporter(logger);
    this.remote = new RemoteAreas(config, this, this.reporter, (tags, isBroadcast) => {
      if (isBroadcast) tagLog.noteBroadcast();
      tagLog.recordEach(tags);
    });
    const { byName } = this.remote;
    this.jointWrites = new JointWrites(tagLog, [...byName.values()], () => this.remote.isAtomic);
    this.feed = new FeedPort(this.remote, this.jointWrites, sources, callers.handManaged.masks);
    this.caches = new DeclaredCaches(config, this.reporter, (area, name) => {
      const observer = new CacheObserver({ manager: this, area, name }, this.reporter, config.debug);
      return new NamedCache(area, name, observer, config, callers, sources, this.remote, this.extensions);
    });
  }

  /** Resolves once each remote store has connected, or has failed to. */
  async open(): Promise<void> {
    const { logger } = this.reporter;
    this.statsTimer = Timer.every(this.config.statInterval, () =>
      logger.log(`Statistics since boot:\n${formatStatsTable(this.stats())}`),
    );
    await this.remote.open();
  }

  close(): Promise<void> {
    this.statsTimer?.stop();
    const extensions = this.extensions.onClose.splice(0).map((close) => Promise.resolve(close()));
    for (const cache of this.caches.all) cache.close();
    return (this.closing ??= (
      extensions.length > 0 ? Promise.all(extensions).then(() => this.remote.close()) : this.remote.close()
    ).finally(() => this.callers.close()));
  }

  getCache<K, V>(name: string, area?: string): Cache<K, V> {
    const named = this.caches.find(name, area);
    if (!named)
      throw new CacheError('CACHE_INVALID_ARGUMENT', `getCache: ${this.caches.explainMissing(name, area)}`);
    let cache = this.publicCaches.get(named);
    if (!cache) {
      cache = new CacheImpl(named, (writes) => this.apply(writes), this.callers, this.config);
      this.publicCaches.set(named, cache);
    }
    return cache as Cache<K, V>;
  }

  getOrCreateCache<K, V>(options: NamedCacheOptions): Cache<K, V> {
    const { caches } = this;
    const place = 'getOrCreateCache';
    const problems: string[] = [];
    const report: Report = (problem) => void problems.push(problem);
    const fields = caches.fieldsFor(options?.name, options?.area);
    const { name = '', area, ...settings } = parseFields(options, fields, within(place, report), ['name']);
    const existed = caches.find(name, area);
    if (problems.length === 0) caches.declare([{ name, area, place, settings }], report);
    if (problems.length === 0) return this.getCache(name, area);
    const created = existed ? undefined : caches.find(name, area);
    if (created) caches.discard(created);
    throw configError(problems);
  }

  async invalidateTags(tags: Tag | readonly Tag[]): Promise<void> {
    const writes = new WriteSet();
    writes.invalidateTags(encodeTags(tags));
    await this.apply(writes);
  }

  async transaction<T>(fn: () => T | PromiseLike<T>): Promise<T> {
    return this.runAs(this.callers.call?.nest() ?? (await new Transaction().begin(this.storages)), fn);
  }

  /**
   * Runs `fn`, which begins and ends one database transaction, as a cache transaction. It starts at once, and sends
   * nothing to Redis unless it uses a cache. Unless it `isNested` on the same connection, it commits by itself.
   */
  databaseTransaction<T>(fn: () => T | PromiseLike<T>, isNested: boolean): Promise<T> {
    const around = this.callers.call;
    if (isNested && around) return this.runAs(around.nest(), fn);
    // A savepoint in a hand-managed transaction commits nothing.
    if (isNested) return (async () => fn())();
    const transaction = new Transaction(undefined, undefined, around?.transaction);
    transaction.beginAtOnce(this.storages);
    return this.runAs(new TransactionCall(transaction, undefined, around, true), fn);
  }

  /** Follows a database transaction that is begun and ended by separate calls. */
  beginHandManaged(): HandManagedTransaction {
    return this.callers.handManaged.begin(this.jointWrites, () => this.storages);
  }

  /** Takes the stamps that the first `databaseTransaction` needs to publish anything. */
  async prepareTransactions(): Promise<void> {
    await Promise.all(this.storages.map(async (storage) => storage.stamp()));
  }

  requestScope<T>(fn: () => T): T {
    return this.callers.runAsRequest(fn);
  }

  stats(): CacheStats[] {
    const feed = this.feed.health?.();
    return this.caches.all.map((cache) =>
      feed && cache.config.track ? { ...cache.stats(), feed } : cache.stats(),
    );
  }

  health(): AreaHealth[] {
    const feed = this.feed.health?.();
    return this.remote.health().map((area) => {
      if (!feed) return area;
      return feed.status === 'up'
        ? { ...area, feed }
        : { reason: feed.reason, ...area, status: 'degraded', feed };
    });
  }

  /** Applies the writes. They hold for the running code at once, and everywhere once the promise resolves. */
  apply(writes: WriteSet, isAwaited = true): Promise<unknown> {
    const { call, transaction, request, handManaged } = this.callers;
    const { tags } = writes;
    const caches = [...writes.caches];
    const byStorage = new Map(caches.map(([cache, write]) => [cache.storage, write]));
    const isUncommitted = !transaction && handManaged.noteWrite(tags, byStorage, writes.transactions);
    for (const [cache, write] of caches) cache.writer.dropUnstorable(write, isUncommitted);
    if (request && writes.changesSource) request.empty();
    if (tags.size > 0 && channels.tags.hasSubscribers)
      channels.tags.publish({ manager: this, tags: [...tags].filter((tag) => tag !== ANY_TAG).map(String) });
    transaction?.invalidateTags(tags);
    call?.wrote(tags, byStorage);
    const removed = transaction ? undefined : this.jointWrites.removeTags([...tags]);
    const parts = caches.map(([cache, write]) => cache.writer.write(write));
    return this.jointWrites.complete([removed, ...parts], isAwaited);
  }

  /** `apply` for a caller that can't wait. Its next reads wait in its place. */
  applyInBackground(writes: WriteSet): Promise<unknown> {
    const applied = this.apply(writes, false);
    for (const link of this.remote.links) link.holdReadsFor(applied);
    return applied;
  }

  private get storages(): Storage[] {
    return this.caches.all.map(({ storage }) => storage);
  }

  private async runAs<T>(call: TransactionCall, fn: () => T | PromiseLike<T>): Promise<T> {
    const { callers } = this;
    try {
      return await callers.runInTransaction(call, fn);
    } catch (error) {
      call.rollBack();
      throw error;
    } finally {
      callers.request?.empty();
      const ended = call.end();
      if (ended) await ended.publish(this.jointWrites);
    }
  }
}
