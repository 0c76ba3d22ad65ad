import type { CacheState } from '../cache-state.js';
import { type Key, parseKey } from '../keys/key.js';
import { MISS } from '../local/slots.js';
import { type LocalItem, LocalTier } from '../local/local-tier.js';
import type { StoreEntry } from '../remote/cache-store.js';
import type { RemoteArea } from '../remote/remote-area.js';
import { type RemoteEntry, RemoteTier } from '../remote/remote-tier.js';
import { Wakeups } from '../remote/wakeups.js';
import { openLookup } from './open-lookup.js';
import {
  type CacheWrite,
  type Change,
  type Item,
  Lookup,
  type MaybePromise,
  NO_ENTRY,
  type Storage,
  type Ticket,
} from './storage.js';
import { moment } from './write-log.js';

/**
 * The entries that every caller shares: a local tier, a remote tier, or both.
 *
 * Each tier judges for itself whether a value may be stored. The remote store goes by the ticket's stamp. The
 * local tier goes by the write log, which holds this process's writes and those announced by others, and takes
 * nothing that the remote store refused. A write is logged both when it starts and when the store has it, so
 * what a read fetched in between is dropped too.
 */
export class SharedStorage implements Storage {
  local: LocalTier | undefined;
  remote: RemoteTier | undefined;
  readonly wakeups = new Wakeups();
  /** The cache's space in the area's store. A cache with no remote tier still announces its writes there. */
  private readonly space: RemoteTier | undefined;
  private spare: Ticket | undefined;

  constructor(
    private readonly state: CacheState,
    area: RemoteArea | undefined,
    name: string,
  ) {
    this.space = area && new RemoteTier(state, area, area.spaceOf(name));
    area?.link.listen(area.spaceOf(name), {
      changed: (keys) => {
        if (state.config.syncLocal) this.forget(keys?.map(parseKey));
        else this.wakeups.wake(keys?.map(parseKey));
      },
      unlocked: (locks) => this.wakeups.unlocked(locks),
    });
  }

  /** Builds the tiers that the cache's settings ask for. */
  configure(): void {
    const { config, tagLog, observer } = this.state;
    const { cacheType } = config;
    if (this.local) this.forget(undefined);
    const hasLocal = cacheType === 'LOCAL' || cacheType === 'BOTH';
    this.local = hasLocal ? new LocalTier(config, tagLog, (key) => observer.evicted(key)) : undefined;
    this.remote = cacheType === 'REMOTE' || cacheType === 'BOTH' ? this.space : undefined;
  }

  peek(key: Key): unknown {
    return this.local === undefined ? MISS : this.local.get(key);
  }

  lookupNow(key: Key): Lookup {
    const { local, state } = this;
    const ticket = this.ticketAt(moment());
    if (!local) return new Lookup(ticket, undefined, NO_ENTRY);
    const held = local.get(key);
    if (held !== MISS) return openLookup(state, ticket, 'local', held, local.tagsOf(key));
    return openLookup(state, ticket, 'stale', local.getStale(key), local.tagsOf(key));
  }

  lookup(key: Key): MaybePromise<Lookup> {
    const here = this.local || !this.remote ? this.lookupNow(key) : undefined;
    return here && (here.found || !this.remote) ? here : this.lookupRemote(key, this.local !== undefined);
  }

  /** Looks past the local tier, and with `keep`, copies a fresh entry into it. */
  lookupRemote(key: Key, keep: boolean): Promise<Lookup> {
    const remote = this.remote!;
    const at = moment();
    const askedAt = keep ? Date.now() : undefined;
    if (!this.state.usesTags) {
      return remote
        .read(key)
        .then((stored) => this.examine(remote, key, stored, this.ticketAt(at, stored?.stamp), askedAt));
    }
    return Promise.all([remote.area.tagStamp(), remote.read(key)]).then(([tagStamp, stored]) =>
      this.examine(remote, key, stored, this.ticketAt(at, stored?.stamp, tagStamp), askedAt),
    );
  }

  /** Runs one caller's work on several keys, which then takes a fixed number of round trips. */
  asBatch<T>(work: () => Promise<T>): Promise<T> {
    return this.remote ? this.remote.link.keepTogether(work) : work();
  }

  ticket(): MaybePromise<Ticket> {
    const { remote, state } = this;
    const at = moment();
    if (!remote) return this.ticketAt(at);
    const stamps = [remote.area.stampOf(remote.space)];
    if (state.usesTags) stamps.push(remote.area.tagStamp());
    return Promise.all(stamps).then(([stamp, tagStamp]) => (this.spare = this.ticketAt(at, stamp, tagStamp)));
  }

  ticketNow(): Ticket {
    return this.ticketAt(moment(), this.spare?.stamp, this.spare?.tagStamp);
  }

  isCurrent(key: Key, earlier: Ticket, later: Ticket): MaybePromise<boolean> {
    const { state, remote } = this;
    // A load's tags are not known until it ends, so any invalidated tag may be one of them.
    if (!remote || later.stamp === undefined) {
      return (
        !state.log.changed(key, earlier.at) && (!state.usesTags || state.tagLog.isQuietSince(earlier.at))
      );
    }
    if (earlier.stamp === undefined || earlier.tagStamp !== later.tagStamp) return false;
    if (state.usesTags && later.tagStamp === undefined && !state.tagLog.isQuietSince(earlier.at))
      return false;
    return earlier.stamp === later.stamp || remote.isUnchanged(key, earlier.stamp);
  }

  /** A refresh also makes other processes drop their copies. */
  fill(key: Key, item: Item, ticket: Ticket, isRefresh = false): MaybePromise<void> {
    const { state, remote } = this;
    const keep = (life: number): void => {
      if (state.changed(key, item.tags, ticket.at)) return;
      if (isRefresh && remote) state.log.record(key);
      this.keep(key, item, life, isRefresh);
    };
    if (!remote || ticket.stamp === undefined) return keep(item.life);
    const sentAt = Date.now();
    return remote.set(key, item, ticket, false, isRefresh && state.config.syncLocal).then((result) => {
      if (result !== 'refused') keep(item.life - (Date.now() - sentAt));
    });
  }

  /** Takes effect in this process at once. The promise, if any, resolves when the store has it or has failed. */
  write(write: CacheWrite): Promise<unknown> | undefined {
    const { state, remote, space } = this;
    const changes = [...write.changes].map(([key, change]): [Key, Change] => [key, this.judge(key, change)]);
    const keys = write.clear ? undefined : [...write.changes.keys()];
    this.forget(keys);
    if (remote) return this.writeRemote(remote, changes, keys);
    for (const [key, { item }] of changes) if (item) this.keep(key, item, item.life);
    if (!space || !state.config.syncLocal) return undefined;
    return keys ? Promise.all(keys.map((key) => space.remove(key))) : space.clear();
  }

  remove(key: Key): Promise<unknown> | undefined {
    return this.write({ clear: false, changes: new Map([[key, {}]]) });
  }

  /** Stores an item as a write, unless another came since the ticket. */
  async add(key: Key, item: Item, ticket: Ticket): Promise<boolean> {
    const { remote, state } = this;
    if (!this.judge(key, { item, ticket }).item) return false;
    if (!remote) {
      await this.write({ clear: false, changes: new Map([[key, { item }]]) });
      return true;
    }
    const result = await remote.set(key, item, ticket, true, state.config.syncLocal);
    if (result !== 'refused') this.forget([key]);
    return result === 'stored';
  }

  /** Drops local copies, of all keys if none are given, and voids the tickets taken for them so far. */
  forget(keys: readonly Key[] | undefined): void {
    if (!keys) {
      this.state.log.recordAll();
      this.local?.clear();
    }
    for (const key of keys ?? []) {
      this.state.log.record(key);
      this.local?.delete(key);
    }
    this.wakeups.wake(keys);
  }

  private examine(
    remote: RemoteTier,
    key: Key,
    stored: StoreEntry | undefined,
    ticket: Ticket,
    askedAt: number | undefined,
  ): MaybePromise<Lookup> {
    const entry = remote.decode(stored);
    if (typeof entry === 'string') return new Lookup(ticket, undefined, entry);
    if (!entry.tags) return this.accept(key, entry, ticket, askedAt);
    return remote.area
      .tagsStand(entry.tags)
      .then((theyStand) =>
        theyStand
          ? this.accept(key, entry, ticket, askedAt)
          : new Lookup(ticket, undefined, 'one of its tags was invalidated'),
      );
  }

  /** Given `askedAt`, the time of the read, it also keeps a local copy. */
  private accept(key: Key, entry: RemoteEntry, ticket: Ticket, askedAt: number | undefined): Lookup {
    const { state } = this;
    const { value, text, freshFor } = entry;
    const tags = entry.tags?.map(([tag]) => tag);
    if (askedAt !== undefined && freshFor > 0 && !state.changed(key, tags, ticket.at)) {
      const held = state.values.hold(text, value, true);
      this.keep(key, { held, text, tags }, freshFor - (Date.now() - askedAt));
    }
    return new Lookup(ticket, freshFor > 0 ? 'remote' : 'stale', value, tags);
  }

  private async writeRemote(
    remote: RemoteTier,
    changes: [Key, Change][],
    keys: Key[] | undefined,
  ): Promise<void> {
    const at = moment();
    const sentAt = Date.now();
    if (!keys) await remote.clear(changes);
    const due = keys ? changes : changes.filter(([, { item, ticket }]) => item && !ticket);
    const results = await Promise.all(due.map(([key, change]) => remote.write(key, change)));
    const kept = due.filter(([key, { item, ticket }], index) => {
      const isTaken = ticket ? results[index] === 'stored' : results[index] !== 'refused';
      return item && isTaken && !this.state.changed(key, item.tags, at);
    });
    this.forget(keys);
    for (const [key, { item }] of kept) this.keep(key, item!, item!.life - (Date.now() - sentAt));
  }

  /** Turns an update into a removal if it is known to overlap another write, or can't be checked for that. */
  private judge(key: Key, change: Change): Change {
    const { item, ticket } = change;
    if (!item || !ticket) return change;
    const isSafe = this.remote ? ticket.stamp !== undefined : !this.state.changed(key, item.tags, ticket.at);
    return isSafe ? change : {};
  }

  private keep(key: Key, item: LocalItem, life: number, isRefresh = false): void {
    const { config, manager } = this.state;
    const isInDoubt = (config.syncLocal && !this.space?.link.isTrusted) || this.remote?.link.isUp === false;
    const limit = Math.min(life, config.localExpire, isInDoubt ? manager.outageExpire : Infinity);
    // With a remote tier, fallbacks are read from there, where every invalidation is known.
    this.local?.set(key, item, limit, isInDoubt || this.remote ? 0 : config.staleIfError, isRefresh);
  }

  private ticketAt(at: number, stamp?: string, tagStamp?: string): Ticket {
    return { storage: this, at, stamp, tagStamp };
  }
}
