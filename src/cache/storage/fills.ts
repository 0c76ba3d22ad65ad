import type { CacheConfig } from '../config/cache-config.js';
import type { Key } from '../keys/key.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import type { Tracking } from '../remote/entry-format.js';
import type { Source } from './dependencies.js';
import type { Entry } from './entry.js';
import type { RemoteBasis } from './remote-basis.js';
import type { Tiers } from './tier-write.js';
import type { MaybePromise, Stamp } from './view.js';
import type { WriteLog } from './write-log.js';

/** What `Fills` needs of a cache's storage. */
interface FillStorage extends Tiers {
  readonly config: CacheConfig;
  readonly log: WriteLog;
  readonly remoteBasis: RemoteBasis | undefined;
  storeLocal(key: Key, entry: Entry, age: number, isRefresh?: boolean): void;
}

/** A refresh doesn't count as a read of the entry, and one that changes the value counts as a write. */
export type FillKind = 'load' | 'unchanged refresh' | 'changed refresh';

/** Stores the results of one cache's loads, in each tier that no write has reached since their stamps. */
export class Fills {
  constructor(
    private readonly storage: FillStorage,
    private readonly observer: CacheObserver,
  ) {}

  /** Says whether it stored the entry anywhere. It never rejects. */
  store(key: Key, entry: Entry, stamp: Stamp, kind: FillKind): MaybePromise<boolean> {
    const { remote, remoteBasis } = this.storage;
    const { dependencies } = entry;
    if (!remote || stamp.remote === undefined) return this.storeHere(key, entry, stamp, kind, 0);
    if (!dependencies) return this.storeRemote(key, entry, stamp, kind, undefined);
    const outOfReach = dependencies.sourceThat((source) => source.spaceIn(remote.area) === undefined);
    if (outOfReach) {
      this.warnOfReach('Redis', outOfReach);
      return this.storeHere(key, entry, stamp, kind, 0);
    }
    const askedAt = Date.now();
    return remoteBasis!.record(dependencies, stamp, entry.checkedAt ?? stamp.local).then((tracking) => {
      const life = entry.life - (Date.now() - askedAt);
      return (
        tracking !== undefined && life > 0 && this.storeRemote(key, { ...entry, life }, stamp, kind, tracking)
      );
    });
  }

  warnOfReach(tier: string, source: Source): void {
    const message = `its entries are not stored in ${tier} while they depend on ${source.describe(undefined).replace(/, any key$/, '')}, whose writes don't reach it. Turn on \`syncLocal\` for that cache, and keep both on one Redis.`;
    this.observer.warn('track', 'out of reach', message);
  }

  private storeRemote(
    key: Key,
    entry: Entry,
    stamp: Stamp,
    kind: FillKind,
    tracking: Tracking | undefined,
  ): Promise<boolean> {
    const { remote, remoteBasis, config } = this.storage;
    const isWrite = kind === 'changed refresh';
    const sentAt = Date.now();
    return remote!
      .set(key, tracking ? { ...entry, tracking } : entry, stamp, isWrite, isWrite && config.syncLocal)
      .then((result) => {
        if (result === 'refused') return false;
        if (result === 'stored') remoteBasis!.noteStored(key, entry.tags, tracking, stamp.local);
        this.storeHere(key, entry, stamp, kind, Date.now() - sentAt);
        return true;
      });
  }

  private storeHere(key: Key, entry: Entry, stamp: Stamp, kind: FillKind, age: number): boolean {
    const { storage } = this;
    const isOvertaken = storage.changed(key, entry, stamp.local);
    if (kind === 'changed refresh' && isOvertaken && storage.remote) storage.dropLocal([key]);
    if (isOvertaken) return false;
    if (kind === 'changed refresh') storage.log.record(key);
    storage.storeLocal(key, entry, age, kind !== 'load');
    return true;
  }
}
