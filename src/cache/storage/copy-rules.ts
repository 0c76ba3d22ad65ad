import { type CacheConfig, holdsEntries } from '../config/cache-config.js';
import type { Hearing } from '../remote/hearing.js';
import type { RemoteArea } from '../remote/remote-area.js';
import type { LeaseCheck, StrictSync } from '../remote/strict-sync.js';
import type { Basis } from './dependencies.js';
import type { WriteLog } from './write-log.js';

/** How this process follows the writes of others. */
export interface Sync {
  readonly hearing: Hearing;
  readonly strict: StrictSync;
}

/** In milliseconds. A pause that could make copies old is far longer. */
const ASK_HEARING_EVERY = 100;

/** When one cache may trust what it holds in this process, given that other processes write to it too. */
export class CopyRules {
  /** Set for a strict cache that keeps copies. */
  private readonly hasLease: LeaseCheck | undefined;
  private hasJustVoided = false;

  constructor(
    private readonly config: CacheConfig,
    private readonly sync: Sync,
    private readonly area: RemoteArea | undefined,
    name: string,
    private readonly log: WriteLog,
  ) {
    if (!area || !config.isStrict) return;
    sync.strict.coverWrites(area, area.spaceOf(name), config.track);
    if (holdsEntries(config)) this.hasLease = sync.strict.takeLeases(area, config.track);
  }

  /** Until when the local tier may serve without asking again, or undefined if it may not serve now. */
  servesUntil(now: number): number | undefined {
    if (this.hasLease) return this.hasLease(now) ? now : undefined;
    if (!this.config.syncLocal) return Infinity;
    return this.sync.hearing.isCurrent ? now + ASK_HEARING_EVERY : undefined;
  }

  /**
   * Whether it is strict and has no lease. Any key may then have been written at any time, so this also voids all that
   * goes by the write log: loads under way, and the entries of requests and transactions. Calls that are made together
   * still share a load.
   */
  voidIfUnleased(): boolean {
    if (!this.lacksLease) return false;
    if (this.hasJustVoided) return true;
    this.log.recordAll();
    this.hasJustVoided = true;
    void Promise.resolve().then(() => (this.hasJustVoided = false));
    return true;
  }

  get lacksLease(): boolean {
    return this.hasLease !== undefined && !this.hasLease(Date.now());
  }

  /** Whether a write to an entry that is stored now might go unheard. */
  isInDoubt({ dependencies }: Basis): boolean {
    const { config, area } = this;
    return (
      (config.syncLocal && !area?.link.isTrusted) ||
      (config.cacheType === 'BOTH' && area?.link.isUp === false) ||
      (Boolean(dependencies?.sources.size) && !this.sync.hearing.isTrusted)
    );
  }
}
