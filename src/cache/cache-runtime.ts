import { CacheFacade } from './api/cache-facade.js';
import type { Cache } from './api/cache.js';
import { Timer } from './background.js';
import { CacheEngine } from './cache-engine.js';
import { CacheManager, type NamedCacheOptions } from './cache-manager.js';
import { CacheRegistry, type CacheUse } from './cache-registry.js';
import { CacheState } from './cache-state.js';
import { cacheFields } from './config/cache-settings.js';
import { parseFields, type Report, text, within } from './config/fields.js';
import type { ManagerConfig } from './config/manager-config.js';
import { Contexts } from './context/contexts.js';
import { TransactionCall } from './context/transaction-call.js';
import { Transaction } from './context/transaction.js';
import { CacheError, configError } from './errors.js';
import type { Key } from './keys/key.js';
import { ANY_TAG, encodeTags, type Tag } from './keys/tags.js';
import { CacheObserver } from './observe/cache-observer.js';
import { channels } from './observe/events.js';
import { type CacheLogger, Reporter } from './observe/reporter.js';
import { formatStatsTable } from './observe/stats-table.js';
import type { CacheStats } from './observe/stats.js';
import { type AreaHealth, RemoteAreas } from './remote/remote-areas.js';
import { WriteLog } from './storage/write-log.js';
import { WriteSet } from './write-set.js';

/** The `CacheManager`, with the further entries that the interceptor and the module use. */
export class CacheRuntime extends CacheManager {
  readonly reporter: Reporter;
  readonly registry: CacheRegistry;
  readonly contexts = new Contexts();
  private readonly tagLog = new WriteLog();
  private readonly remote: RemoteAreas;
  private readonly facades = new WeakMap<CacheEngine, Cache>();
  private statsTimer: Timer | undefined;
  private closing: Promise<void> | undefined;

  /** Opens nothing yet, so a runtime whose settings turn out wrong can just be dropped. */
  constructor(
    readonly config: ManagerConfig,
    logger: CacheLogger,
  ) {
    super();
    this.reporter = new Reporter(logger);
    this.remote = new RemoteAreas(config, this.tagLog, this, logger);
    this.registry = new CacheRegistry(config, this.reporter, (area, name) => {
      const observer = new CacheObserver({ manager: this, area, name }, this.reporter, config.debug);
      return new CacheEngine(
        area,
        name,
        new CacheState(config, this.tagLog, observer),
        this.contexts,
        this.remote.byName.get(area),
      );
    });
  }

  /** The caches that the `caches` option declares. */
  get configuredUses(): CacheUse[] {
    return [...this.config.caches].map(([name, { area }]) => ({
      name,
      area,
      place: `caches["${name}"]`,
      settings: {},
    }));
  }

  /** The `timeUnit` that a cache inherits. */
  unitFor(name: unknown, area: unknown) {
    const home = this.config.areas.get(this.registry.areaOf(name as string, area as string | undefined));
    return this.config.caches.get(name as string)?.settings.timeUnit ?? home?.defaults.timeUnit;
  }

  /** The parsers of a cache's options, whose bare numbers count in the unit that the cache inherits. */
  fieldsFor(name: unknown, area: unknown) {
    return { ...cacheFields(this.unitFor(name, area)), name: text, area: text };
  }

  /** Resolves once each remote store has connected, or has failed to. */
  async open(): Promise<void> {
    const { logger } = this.reporter;
    this.statsTimer = Timer.every(this.config.statInterval, () =>
      logger.log(`Statistics since boot:\n${formatStatsTable(this.stats())}`),
    );
    await Promise.all(this.remote.links.map((link) => link.open()));
  }

  close(): Promise<void> {
    this.statsTimer?.stop();
    for (const engine of this.registry.engines) engine.close();
    return (this.closing ??= this.remote.close().finally(() => this.contexts.close()));
  }

  getCache<K, V>(name: string, area?: string): Cache<K, V> {
    const engine = this.registry.find(name, area);
    if (!engine)
      throw new CacheError('CACHE_INVALID_ARGUMENT', `getCache: ${this.registry.explainMissing(name, area)}`);
    let cache = this.facades.get(engine);
    if (!cache) this.facades.set(engine, (cache = new CacheFacade(engine, this)));
    return cache as Cache<K, V>;
  }

  getOrCreateCache<K, V>(options: NamedCacheOptions): Cache<K, V> {
    const place = 'getOrCreateCache';
    const problems: string[] = [];
    const report: Report = (problem) => void problems.push(problem);
    const fields = this.fieldsFor(options?.name, options?.area);
    const { name = '', area, ...settings } = parseFields(options, fields, within(place, report), ['name']);
    const existed = this.registry.find(name, area);
    if (problems.length === 0) this.registry.declare([{ name, area, place, settings }], report);
    if (problems.length === 0) return this.getCache(name, area);
    const created = existed ? undefined : this.registry.find(name, area);
    if (created) this.registry.discard(created);
    throw configError(problems);
  }

  async invalidateTags(tags: Tag | readonly Tag[]): Promise<void> {
    const writes = new WriteSet();
    writes.invalidateTags(encodeTags(tags));
    await this.apply(writes);
  }

  async transaction<T>(fn: () => T | PromiseLike<T>): Promise<T> {
    const { contexts } = this;
    const call = contexts.call?.nest() ?? (await this.beginTransaction());
    try {
      // A lazy thenable, such as a query builder, must start inside the transaction too.
      return await contexts.run({ call }, async () => fn());
    } catch (error) {
      call.rollBack();
      throw error;
    } finally {
      contexts.request?.empty();
      const ended = call.end();
      if (ended) await Promise.all([this.removeTags([...ended.tags]), ended.publish()]);
    }
  }

  requestScope<T>(fn: () => T): T {
    return this.contexts.inRequestScope(fn);
  }

  stats(): CacheStats[] {
    return this.registry.engines.map((engine) => engine.stats());
  }

  health(): AreaHealth[] {
    return this.remote.health();
  }

  /** Applies the writes. They hold for the running code at once, and everywhere once the promise resolves. */
  apply(writes: WriteSet): Promise<unknown> {
    const { transaction, request } = this.contexts;
    for (const [engine, write] of writes.caches) engine.screen(write);
    if (request && writes.changesSource) request.empty();
    if (writes.tags.size > 0 && channels.tags.hasSubscribers) {
      channels.tags.publish({
        manager: this,
        tags: [...writes.tags].filter((tag) => tag !== ANY_TAG).map(String),
      });
    }
    transaction?.invalidateTags(writes.tags);
    this.contexts.call?.wrote(writes);
    const tags = transaction ? undefined : this.removeTags([...writes.tags]);
    return Promise.all([tags, ...[...writes.caches].map(([engine, write]) => engine.write(write))]);
  }

  /** `apply` for a caller that can't wait. Its next reads wait in its place. */
  applyInBackground(writes: WriteSet): Promise<unknown> {
    const applied = this.apply(writes);
    for (const link of this.remote.links) link.holdReadsFor(applied);
    return applied;
  }

  private async beginTransaction(): Promise<TransactionCall> {
    const transaction = new Transaction();
    await transaction.begin(this.registry.engines.map(({ shared }) => shared).filter(({ remote }) => remote));
    return new TransactionCall(transaction);
  }

  private async removeTags(tags: readonly Key[]): Promise<void> {
    if (tags.length === 0) return;
    const forget = (): void => tags.forEach((tag) => this.tagLog.record(tag));
    forget();
    if (this.remote.byName.size === 0) return;
    await Promise.all([...this.remote.byName.values()].map((area) => area.removeTags(tags)));
    forget();
  }
}
