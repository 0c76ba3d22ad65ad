import type { CacheStore, StoreCommand } from '../api/cache-store.js';
import type { CacheManager } from '../api/manager-api.js';
import type { AreaHealth } from '../api/stats.js';
import type { AreaConfig, ManagerConfig } from '../config/manager-config.js';
import { channels } from '../observe/cache-observer.js';
import type { Reporter } from '../observe/reporter.js';
import { Hearing } from './hearing.js';
import type { LinkObserver } from './link-listeners.js';
import { RedisStore } from './redis/redis-store.js';
import { RemoteArea, type TagListener } from './remote-area.js';
import { connectTimeoutFor, RemoteLink } from './remote-link.js';
import { StrictSync } from './strict-sync.js';

export const DEFAULT_KEY_PREFIX = 'cache:';

/** The remote stores of one app. Areas with the same store and prefix share a link. */
export class RemoteAreas {
  readonly links: RemoteLink[] = [];
  readonly byName = new Map<string, RemoteArea>();
  readonly hearing: Hearing;
  readonly strict = new StrictSync(this.byName);
  private readonly redisStores: RedisStore[] = [];

  constructor(
    private readonly config: Pick<ManagerConfig, 'areas' | 'remoteTimeout'>,
    private readonly manager: CacheManager,
    private readonly reporter: Reporter,
    onTagsChanged: TagListener,
  ) {
    this.hearing = new Hearing(this.links, this.redisStores, config.remoteTimeout);
    const remote = [...config.areas.values()].filter((area) => area.remote);
    const isSameLink = (a: AreaConfig, b: AreaConfig): boolean =>
      a.remote?.store
        ? a.remote.store === b.remote?.store
        : a.remote === b.remote && a.keyPrefix === b.keyPrefix;
    for (const area of remote) {
      if (this.byName.has(area.name)) continue;
      const group = remote.filter((other) => isSameLink(area, other));
      const store = area.remote?.store ?? this.createRedisStore(area);
      if (store instanceof RedisStore) this.redisStores.push(store);
      const link = this.createLink(
        area,
        store,
        group.map(({ name }) => name),
      );
      this.links.push(link);
      const leases = store instanceof RedisStore ? store.leases : undefined;
      for (const { name, keyPrefix = DEFAULT_KEY_PREFIX, defaults } of group) {
        const share = new RemoteArea(link, leases, area.remote?.store ? keyPrefix : '', name, onTagsChanged);
        this.byName.set(name, share);
        // A service that only invalidates tags has no cache to say so.
        if (defaults.syncLocal === 'strict') leases?.cover(share.tagSpace);
      }
    }
  }

  /** Whether the commands of one turn of the event loop apply in one step. */
  get isAtomic(): boolean {
    return this.links.length === 1 && this.redisStores[0]?.isAtomic === true;
  }

  health(): AreaHealth[] {
    return [...this.config.areas.keys()].map((area) => {
      const link = this.byName.get(area)?.link;
      if (!link) return { area, status: 'local', breaker: 'closed', queuedWrites: 0 };
      const { isUp, trouble, queuedWrites } = link;
      const breaker = isUp ? 'closed' : 'open';
      if (isUp && trouble === undefined) return { area, status: 'up', breaker, queuedWrites };
      return { area, status: 'degraded', breaker, queuedWrites, reason: trouble ?? 'it is not connected' };
    });
  }

  /** Resolves once each store has connected, or has failed to. */
  async open(): Promise<void> {
    await Promise.all(this.links.map((link) => link.open()));
    // The echo comes behind that of the first lease.
    if (await this.strict.open()) await this.hearing.catchUp();
  }

  async close(): Promise<void> {
    if (this.strict.isInUse) await this.strict.close(this.config.remoteTimeout);
    await Promise.all(this.links.map((link) => link.close()));
    this.warnOfLost(this.links.reduce((sum, link) => sum + link.queuedWrites, 0));
  }

  private warnOfLost(writes: number): void {
    if (writes === 0) return;
    this.reporter.logger.warn(
      `The app closed with writes that never reached Redis (${writes}). Old values may stay until they expire.`,
    );
  }

  private createRedisStore({ remote, keyPrefix = DEFAULT_KEY_PREFIX, name }: AreaConfig): RedisStore {
    const { hearing, reporter } = this;
    const warn = (topic: string, message: string): void =>
      reporter.report('warn', `${name} ${topic}`, `Redis of area ${JSON.stringify(name)} ${message}`);
    return new RedisStore(remote!.redis!, keyPrefix, connectTimeoutFor(this.config.remoteTimeout), {
      heardPart: () => hearing.heardPart(),
      needsHeartbeat: () => hearing.hasCopies,
      progressed: () => this.byName.get(name)?.link.noteProgress(),
      foundFull: () =>
        warn(
          'full',
          'is full (OOM), so nothing new is stored. Removals still apply. Raise `maxmemory`, or choose an evicting policy.',
        ),
      foundEviction: (policy) =>
        warn(
          'eviction',
          `evicts keys (${policy}), so it can drop a lock of \`tryLock\` and grant it twice. Keep locks in an area whose Redis has \`noeviction\`.`,
        ),
    });
  }

  private createLink(area: AreaConfig, store: CacheStore, areas: readonly string[]): RemoteLink {
    return new RemoteLink(store, this.config.remoteTimeout, this.observerFor(area, areas));
  }

  /** A link that closes at once still sends its backlog. A custom store is not opened again. */
  private async sendLate(area: AreaConfig, removals: StoreCommand[]): Promise<void> {
    if (area.remote?.store) return this.warnOfLost(removals.length);
    const link = this.createLink(area, this.createRedisStore(area), [area.name]);
    for (const removal of removals) void link.execute(removal);
    await link.close();
    this.warnOfLost(link.queuedWrites);
  }

  private observerFor(home: AreaConfig, areas: readonly string[]): LinkObserver {
    const { manager } = this;
    const { logger } = this.reporter;
    const subject = `${home.remote?.store ? 'The store' : 'Redis'} of area ${areas.map((area) => JSON.stringify(area)).join(', ')}`;
    return {
      wroteLate: (removals) => this.sendLate(home, removals),
      breakerChanged: (isOpen) => {
        for (const area of areas)
          channels.breaker.publish({ manager, area, state: isOpen ? 'open' : 'closed' });
      },
      troubleChanged: (reason) => {
        if (reason === undefined) return logger.log(`${subject} has recovered.`);
        const message = `${subject} is unavailable: ${reason.replace(/\.$/, '')}. Calls go on without it. [CACHE_REMOTE]`;
        for (const area of areas)
          channels.error.publish({ manager, area, name: undefined, code: 'CACHE_REMOTE', message });
        logger.warn(message);
      },
    };
  }
}
