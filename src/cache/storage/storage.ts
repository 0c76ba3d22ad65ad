import type { StoreEntry } from '../api/cache-store.js';
import type { CacheConfig } from '../config/cache-config.js';
import { messageOf } from '../errors.js';
import { type Key, parseKey } from '../keys/key.js';
import { LocalTier } from '../local/local-tier.js';
import { MISS } from '../local/slots.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import type { RemoteArea } from '../remote/remote-area.js';
import { NO_ENTRY, type RemoteEntry, RemoteTier } from '../remote/remote-tier.js';
import type { ValueCodec } from '../values/value-codec.js';
import type { Entry } from './entry.js';
import type { WritePart } from './joint-writes.js';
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
import { moment, TagCheck, WriteLog } from './write-log.js';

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
  local: LocalTier<TagCheck> | undefined;
  remote: RemoteTier | undefined;
  /** Some entries have tags, so loads need to know of tag invalidations. */
  usesTags = false;
  /** One of its loads has read another of its entries. */
  nestsItself = false;
  readonly terms = new TermsCheck();
  readonly log = new WriteLog();
  readonly wakeups = new Wakeups();
  /** The cache's space in the area's store. A cache with no remote tier still broadcasts its writes there. */
  private space: RemoteTier | undefined;
  private lastStamp: Stamp | undefined;

  constructor(
    private readonly name: string,
    readonly values: ValueCodec,
    readonly tagLog: WriteLog,
    private readonly area: RemoteArea | undefined,
    private readonly outageExpire: number,
    private readonly observer: CacheObserver,
  ) {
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
    this.usesTags ||= config.tagged;
    this.terms.config = config;
    if (this.local) this.dropLocal(undefined);
    const hasLocal = cacheType === 'LOCAL' || cacheType === 'BOTH';
    this.local = hasLocal ? new LocalTier(config, (key) => this.observer.evicted(key)) : undefined;
    this.space = area && new RemoteTier(area, area.spaceOf(this.name), config, this.values);
    this.remote = cacheType === 'REMOTE' || cacheType === 'BOTH' ? this.space : undefined;
  }

  get broadcaster(): RemoteTier | undefined {
    return this.config.syncLocal ? this.space : undefined;
  }

  /** Whether it has entries in this process that the writes of others reach only by broadcast. */
  get keepsCopies(): boolean {
    return this.config.syncLocal && this.config.cacheType !== 'REMOTE';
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
    const stamp = stampNow(this);
    if (!local) return new Lookup(stamp, undefined, NO_ENTRY);
    if (skipsCopies) return new Lookup(stamp, undefined, 'a broadcast that drops it may be on its way');
    const held = local.get(key);
    if (held !== MISS) return this.lookupOf(stamp, 'local', held, local.checkOf(key)?.tags);
    return this.lookupOf(stamp, 'stale', local.getStale(key), local.checkOf(key)?.tags);
  }

  /** The lookup for what this process holds, which may be `MISS`. */
  lookupOf(stamp: Stamp, tier: Lookup['found'], held: unknown, tags?: readonly Key[]): Lookup {
    if (held === MISS) return new Lookup(stamp, undefined, NO_ENTRY);
    try {
      return new Lookup(stamp, tier, this.values.open(held), tags);
    } catch (error) {
      return new Lookup(stamp, undefined, `the entry is unreadable: ${messageOf(error)}`);
    }
  }

  /** Looks past the local tier, and with `copies`, copies a fresh entry into it. */
  lookupRemote(key: Key, copies: boolean, reader?: Reader): Promise<Lookup> {
    const remote = this.remote!;
    const local = moment();
    const askedAt = copies ? Date.now() : undefined;
    const toLookup = (stored: StoreEntry | undefined, remoteTags?: string): MaybePromise<Lookup> => {
      const stamp = { view: this, local, remote: stored?.stamp, remoteTags };
      const entry = remote.decode(stored);
      if (typeof entry === 'string') return new Lookup(stamp, undefined, entry);
      const objection = this.terms.objectionTo(entry, reader);
      if (objection) return new Lookup(stamp, undefined, objection);
      if (!entry.tags) return this.remoteHit(key, entry, stamp, askedAt);
      return remote.area
        .areTagsValid(entry.tags)
        .then((areValid) =>
          areValid
            ? this.remoteHit(key, entry, stamp, askedAt)
            : new Lookup(stamp, undefined, 'one of its tags was invalidated'),
        );
    };
    if (!this.usesTags) return remote.read(key).then(toLookup);
    return Promise.all([remote.area.tagStamp(), remote.read(key)]).then(([tags, one]) => toLookup(one, tags));
  }

  /** Given `askedAt`, the time of the read, it also stores a local copy. */
  private remoteHit(key: Key, entry: RemoteEntry, stamp: Stamp, askedAt: number | undefined): Lookup {
    const { value, text, freshFor } = entry;
    const tags = entry.tags?.map(([tag]) => tag);
    if (askedAt !== undefined && freshFor > 0 && !this.changed(key, tags, stamp.local)) {
      const held = this.values.hold(text, value, true);
      this.storeLocal(key, { held, text, tags, life: freshFor }, Date.now() - askedAt);
    }
    return new Lookup(stamp, freshFor > 0 ? 'remote' : 'stale', value, tags);
  }

  stamp(): MaybePromise<Stamp> {
    if (!this.remote) return stampNow(this);
    const { area, space } = this.remote;
    const local = moment();
    return Promise.all([area.stampOf(space), this.usesTags ? area.tagStamp() : undefined]).then(
      ([remote, remoteTags]) => (this.lastStamp = { view: this, local, remote, remoteTags }),
    );
  }

  stampSync(): Stamp {
    return stampNow(this, this.lastStamp?.remote, this.lastStamp?.remoteTags);
  }

  /** Whether this process has seen a write to the key or to one of the tags since a moment. */
  changed(key: Key, tags: readonly Key[] | undefined, since: number): boolean {
    return this.log.changed(key, since) || this.tagLog.anyChanged(tags, since);
  }

  /** `changed` for a load under way. Its tags are not known until it ends, so any tag may be one of them. */
  mayHaveChanged(key: Key, since: number): boolean {
    return this.log.changed(key, since) || (this.usesTags && !this.tagLog.isQuietSince(since));
  }

  isUnchanged(key: Key, earlier: Stamp, later: Stamp): MaybePromise<boolean> {
    const { remote } = this;
    if (!remote || later.remote === undefined) return !this.mayHaveChanged(key, earlier.local);
    if (earlier.remote === undefined || earlier.remoteTags !== later.remoteTags) return false;
    if (this.usesTags && later.remoteTags === undefined && !this.tagLog.isQuietSince(earlier.local))
      return false;
    return earlier.remote === later.remote || remote.isUnchanged(key, earlier.remote);
  }

  /** A refresh also makes other processes drop their copies. */
  storeIfUnchanged(key: Key, entry: Entry, stamp: Stamp, isRefresh = false): MaybePromise<void> {
    const { remote } = this;
    const storeHere = (age: number): void => {
      if (this.changed(key, entry.tags, stamp.local)) return;
      if (isRefresh && remote) this.log.record(key);
      this.storeLocal(key, entry, age, isRefresh);
    };
    if (!remote || stamp.remote === undefined) return storeHere(0);
    const sentAt = Date.now();
    return remote.set(key, entry, stamp, false, isRefresh && this.config.syncLocal).then((result) => {
      if (result !== 'refused') storeHere(Date.now() - sentAt);
    });
  }

  storeLocal(key: Key, entry: Entry, age: number, isRefresh = false): void {
    const { config, local } = this;
    if (!local) return;
    const isInDoubt = (config.syncLocal && !this.space?.link.isTrusted) || this.remote?.link.isUp === false;
    const life = Math.min(entry.life - age, config.localExpire, isInDoubt ? this.outageExpire : Infinity);
    // With a remote tier, fallbacks are read from there, where every invalidation is known.
    const stale = isInDoubt || this.remote ? 0 : config.staleIfError;
    local.set(key, entry, entry.tags && new TagCheck(entry.tags, this.tagLog), life, stale, isRefresh);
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
    return this.remote ? stamp.remote !== undefined : !this.changed(key, entry.tags, stamp.local);
  }

  remove(key: Key): Promise<unknown> | undefined {
    return this.write({ clear: false, changes: new Map([[key, {}]]) }).done;
  }

  /** Stores an entry as a write, unless another came since the stamp, and says whether it did. */
  async writeIfUnchanged(key: Key, entry: Entry, stamp: Stamp): Promise<boolean> {
    if (!this.mayStore(key, { entry, stamp })) return false;
    if (!this.remote) {
      await this.write({ clear: false, changes: new Map([[key, { entry }]]) }).done;
      return true;
    }
    const result = await this.remote.set(key, entry, stamp, true, this.config.syncLocal);
    if (result !== 'refused') this.dropLocal([key]);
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
