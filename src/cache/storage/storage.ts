import { type CacheConfig, hasLocalTier, holdsEntries } from '../config/cache-config.js';
import { messageOf } from '../errors.js';
import { type Key, parseKey } from '../keys/key.js';
import { LocalTier } from '../local/local-tier.js';
import { MISS } from '../local/slots.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import type { RemoteArea } from '../remote/remote-area.js';
import { NO_ENTRY, RemoteTier } from '../remote/remote-tier.js';
import type { ValueCodec } from '../values/value-codec.js';
import { CacheSource } from './cache-source.js';
import { CopyRules, type Sync } from './copy-rules.js';
import { type Basis, BasisCheck, endedBy, type Source } from './dependencies.js';
import type { Entry } from './entry.js';
import { type FillKind, Fills } from './fills.js';
import type { WritePart } from './joint-writes.js';
import { RemoteBasis } from './remote-basis.js';
import { RemoteLookups } from './remote-lookups.js';
import type { Sources } from './sources.js';
import { type Reader, TermsCheck } from './terms-check.js';
import { type Tiers, TierWrite } from './tier-write.js';
import {
  type CacheWrite,
  type Change,
  Lookup,
  type MaybePromise,
  type Stamp,
  stampNow,
  type View,
} from './view.js';
import { Wakeups } from './wakeups.js';
import { moment, type WriteLog } from './write-log.js';

/**
 * The entries of one cache that every caller shares: a local tier, a remote tier, or both.
 *
 * Each tier decides for itself whether a value may be stored. The remote store goes by the remote part of the
 * stamp. The local tier goes by the write log, which holds this process's writes and those that others broadcast,
 * and takes nothing that the remote store refused. A write is logged both when it starts and when the store has
 * it, so what a read fetched in between is dropped too.
 */
export class Storage implements View, Tiers {
  config!: CacheConfig;
  copyRules!: CopyRules;
  local: LocalTier<BasisCheck> | undefined;
  remote: RemoteTier | undefined;
  remoteBasis: RemoteBasis | undefined;
  /** Some entries have tags, so loads need to know of tag invalidations. */
  usesTags = false;
  /** One of its loads has read another of its entries. */
  nestsItself = false;
  readonly terms = new TermsCheck();
  readonly log: WriteLog;
  readonly tagLog: WriteLog;
  readonly source: Source;
  readonly wakeups = new Wakeups();
  /** The cache's space in the area's store. A cache with no remote tier still broadcasts its writes there. */
  private space: RemoteTier | undefined;
  private remoteLookups: RemoteLookups | undefined;
  private readonly fills: Fills;
  private lastStamp: Stamp | undefined;

  constructor(
    private readonly name: string,
    readonly values: ValueCodec,
    readonly sources: Sources,
    private readonly sync: Sync,
    private readonly area: RemoteArea | undefined,
    readonly outageExpire: number,
    private readonly observer: CacheObserver,
  ) {
    this.log = sources.createLog();
    this.tagLog = sources.tags.log;
    this.source = new CacheSource(this, name, area);
    this.fills = new Fills(this, observer);
    sources.add(this.source, () => this.local?.recheck());
    area?.link.listen(area.spaceOf(name), {
      changed: (keys, isBroadcast) => {
        if (!this.config.syncLocal) return this.wakeups.wake(keys?.map(parseKey));
        if (isBroadcast) this.log.noteBroadcast();
        this.dropLocal(keys?.map(parseKey));
      },
      unlocked: (locks) => this.wakeups.unlocked(locks),
    });
  }

  /** Builds the tiers that the cache's settings ask for. */
  configure(config: CacheConfig): void {
    const { area } = this;
    const { cacheType } = (this.config = config);
    this.usesTags ||= config.tagged || config.track;
    this.sources.isTracking ||= config.track;
    this.terms.config = config;
    if (this.local) this.dropLocal(undefined);
    const rules = (this.copyRules = new CopyRules(config, this.sync, area, this.name, this.log));
    this.local = hasLocalTier(config) ? new LocalTier(config, this.observer, rules) : undefined;
    this.space = area && new RemoteTier(area, area.spaceOf(this.name), config, this.values);
    this.remote = cacheType === 'REMOTE' || cacheType === 'BOTH' ? this.space : undefined;
    this.remoteBasis =
      this.remote && new RemoteBasis(this.remote, this.sources, this.sync.hearing, config.track);
    this.remoteLookups = this.remote && new RemoteLookups(this, this.remote, this.remoteBasis!);
    this.lastStamp = this.remote && this.lastStamp;
  }

  /** Whether its loads record what they read. A `REQUEST` entry has to pass that on to the tracked loads that hit it. */
  get recordsReads(): boolean {
    return this.config.track || (this.config.cacheType === 'REQUEST' && this.sources.isTracking);
  }

  get broadcaster(): RemoteTier | undefined {
    return this.config.syncLocal ? this.space : undefined;
  }

  /** Whether it has entries in this process that the writes of others reach only by broadcast. */
  get keepsCopies(): boolean {
    return this.config.syncLocal && holdsEntries(this.config);
  }

  peek(key: Key): unknown {
    return this.local === undefined ? MISS : this.local.get(key);
  }

  lookup(key: Key, reader?: Reader, skipsCopies?: boolean): MaybePromise<Lookup> {
    const here = this.local || !this.remote ? this.lookupSync(key, skipsCopies) : undefined;
    return here && (here.found || !this.remote)
      ? here
      : this.lookupRemote(key, this.local !== undefined, reader);
  }

  lookupSync(key: Key, skipsCopies?: boolean): Lookup {
    const { local } = this;
    const lacksLease = this.copyRules.voidIfUnleased();
    const stamp = stampNow(this);
    if (!local) return new Lookup(stamp, undefined, NO_ENTRY);
    if (lacksLease) return new Lookup(stamp, undefined, 'the process has no lease for its strict copies');
    if (skipsCopies) return new Lookup(stamp, undefined, 'a broadcast that drops it may be on its way');
    const held = local.get(key);
    const check = local.checkOf(key);
    if (held !== MISS) return this.lookupOf(stamp, 'local', held, check, local.freshUntil(key));
    if (check?.endedBy !== undefined) return new Lookup(stamp, undefined, endedBy(check.endedBy));
    return this.lookupOf(stamp, 'stale', local.getStale(key), check);
  }

  /** The lookup for what this process holds, which may be `MISS`. */
  lookupOf(stamp: Stamp, tier: Lookup['found'], held: unknown, basis?: Basis, expiresAt?: number): Lookup {
    if (held === MISS) return new Lookup(stamp, undefined, NO_ENTRY);
    try {
      return new Lookup(stamp, tier, this.values.open(held), basis, expiresAt, held);
    } catch (error) {
      return new Lookup(stamp, undefined, `the entry is unreadable: ${messageOf(error)}`);
    }
  }

  /** Looks past the local tier, and with `copies`, copies a fresh entry into it. */
  lookupRemote(key: Key, copies: boolean, reader?: Reader): Promise<Lookup> {
    return this.remoteLookups!.lookup(key, copies, reader);
  }

  /** `lookup` that leaves the local tier as it is. */
  inspect(key: Key): MaybePromise<Lookup> {
    const { held, expiresAt } = (!this.copyRules.lacksLease && this.local?.inspect(key)) || { held: MISS };
    if (held === MISS && this.remote) return this.lookupRemote(key, false, { needsLife: true });
    return this.lookupOf(stampNow(this), 'local', held, this.local?.checkOf(key), expiresAt);
  }

  stamp(): MaybePromise<Stamp> {
    if (!this.remote) return stampNow(this);
    const { area, space } = this.remote;
    const local = moment();
    const stamps = [
      area.stampOf(space),
      this.usesTags ? area.tagStamp() : Promise.resolve(undefined),
      this.remoteBasis!.stamps(),
    ] as const;
    return Promise.all(stamps).then(
      ([remote, remoteTags, spaces]) => (this.lastStamp = { view: this, local, remote, remoteTags, spaces }),
    );
  }

  stampSync(): Stamp {
    return this.lastStamp ? { ...this.lastStamp, local: moment() } : stampNow(this);
  }

  /** Whether this process has seen a write to the key or to the basis since a moment. */
  changed(key: Key, basis: Entry | Basis | undefined, since: number): boolean {
    return this.log.changed(key, since) || (basis !== undefined && this.basisChanged(basis, since));
  }

  basisChanged({ tags, dependencies, checkedAt }: Basis & Pick<Entry, 'checkedAt'>, since: number): boolean {
    return (
      this.tagLog.anyChanged(tags, since) || dependencies?.changedSince(checkedAt ?? since) !== undefined
    );
  }

  isUnchanged(key: Key, earlier: Stamp, later: Stamp): MaybePromise<boolean> {
    const { remote } = this;
    if (!remote || later.remote === undefined) return !this.log.changed(key, earlier.local);
    if (earlier.remote === undefined) return false;
    return earlier.remote === later.remote || remote.isUnchanged(key, earlier.remote);
  }

  standsSince(basis: Basis, earlier: Stamp, later: Stamp): MaybePromise<boolean> {
    if (earlier.local !== later.local && this.basisChanged(basis, earlier.local)) return false;
    return later.remote === undefined || this.remoteBasis!.standsSince(basis, earlier, later);
  }

  storeIfUnchanged(key: Key, entry: Entry, stamp: Stamp, kind: FillKind = 'load'): MaybePromise<boolean> {
    return this.fills.store(key, entry, stamp, kind);
  }

  replace(key: Key, entry: Entry | undefined, stamp: Stamp): MaybePromise<unknown> {
    // Without the store's stamp, only a removal can be kept for it.
    const mayStore = entry && (!this.remote || stamp.remote !== undefined);
    const storing = mayStore && this.storeIfUnchanged(key, entry, stamp, 'changed refresh');
    const finish = (isStored: boolean | undefined) =>
      isStored ? (this.remote ? undefined : this.broadcaster?.remove(key)) : this.remove(key);
    const done = typeof storing === 'object' ? storing.then(finish) : finish(storing);
    return done?.then(() => this.broadcaster?.confirmed());
  }

  storeLocal(key: Key, entry: Entry, age: number, isRefresh = false): void {
    const { config, local } = this;
    if (!local) return;
    const { tags, dependencies } = entry;
    const outOfReach = dependencies?.sourceThat((source) => !source.reachesLocalTiers);
    if (outOfReach) return (local.delete(key), this.fills.warnOfReach('the local tier', outOfReach));
    if (this.copyRules.lacksLease) return local.delete(key);
    const isInDoubt = this.copyRules.isInDoubt(entry);
    const life = Math.min(entry.life - age, config.localExpire, isInDoubt ? this.outageExpire : Infinity);
    // With a remote tier, fallbacks are read from there, where every invalidation is known.
    const stale = isInDoubt || this.remote ? 0 : config.staleIfError;
    const check = (tags ?? dependencies) && new BasisCheck(entry, this.sources.tags);
    local.set(key, entry, check, life, stale, isRefresh);
  }

  write({ clear, changes }: CacheWrite): WritePart {
    const checked = [...changes].map(([key, change]): [Key, Change] => [
      key,
      this.mayStore(key, change) ? change : {},
    ]);
    const levels = this.nestsItself && (clear || changes.size > 1) ? 2 : 1;
    return new TierWrite(this, clear, checked, levels);
  }

  /** False for an update that is known to overlap another write, or can't be checked for that. */
  private mayStore(key: Key, { entry, stamp }: Change): boolean {
    if (!entry || !stamp) return true;
    return this.remote ? stamp.remote !== undefined : !this.changed(key, entry, stamp.local);
  }

  remove(key: Key): Promise<unknown> | undefined {
    return this.write({ clear: false, changes: new Map([[key, {}]]) }).done;
  }

  /** Stores an entry as a write, unless another came since the stamp, and says whether it did. */
  async writeIfUnchanged(key: Key, entry: Entry, stamp: Stamp): Promise<boolean> {
    if (!this.mayStore(key, { entry, stamp })) return false;
    const result = this.remote
      ? await this.remote.set(key, entry, stamp, true, this.config.syncLocal)
      : (await this.write({ clear: false, changes: new Map([[key, { entry }]]) }).done, 'stored');
    if (this.remote && result !== 'refused') this.dropLocal([key]);
    await this.broadcaster?.confirmed();
    return result === 'stored';
  }

  /** Each process empties its own tier. A lock that lasts the interval lets one of them empty the remote one. */
  async flush(): Promise<void> {
    this.dropLocal(undefined);
    if (this.remote && (await this.remote.takeTurn('flush', this.config.flushInterval)) !== false)
      await this.write({ clear: true, changes: new Map() }).done;
  }

  /** Runs one caller's work on several keys, which then takes a fixed number of round trips. */
  asBatch<T>(work: () => Promise<T>): Promise<T> {
    return this.remote ? this.remote.link.keepTogether(work) : work();
  }

  /** Loads under way are left with nowhere to go, so they start no timer. */
  close(): void {
    this.dropLocal(undefined);
    this.local = undefined;
  }

  /** Drops local copies, of all keys if none are given, and voids the stamps taken for them so far. */
  dropLocal(keys: readonly Key[] | undefined): void {
    this.log.recordEach(keys);
    if (keys) for (const key of keys) this.local?.delete(key);
    else this.local?.clear();
    this.wakeups.wake(keys);
  }
}
