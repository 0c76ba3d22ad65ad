import type { CacheState } from '../cache-state.js';
import type { Key } from '../keys/key.js';
import { MISS } from '../local/slots.js';
import { openLookup } from './open-lookup.js';
import type { SharedStorage } from './shared-storage.js';
import {
  type CacheWrite,
  type Change,
  type Item,
  Lookup,
  type MaybePromise,
  type Storage,
  type Ticket,
} from './storage.js';
import { moment, WriteLog } from './write-log.js';

const MAX_KEYS = 100_000;

/** What a transaction's storages share. */
export interface TransactionView {
  readonly isOpen: boolean;
  /** The tags that it has invalidated, and when. */
  readonly tags: ReadonlySet<Key>;
  readonly tagLog: WriteLog;
}

interface Pending {
  /** Undefined for a removal. */
  readonly item: Item | undefined;
  readonly isWrite: boolean;
  /** The moment at which the value was read from the source, and the moment at which it came here. */
  readonly readAt: number;
  readonly storedAt: number;
  readonly expiresAt: number;
}

/** One transaction's loads and writes on one cache, laid over the shared entries until it ends. */
export class TransactionStorage implements Storage {
  /** Its loads take no leases, since no one outside may wait for them. */
  readonly remote = undefined;
  private readonly pending = new Map<Key, Pending>();
  private readonly log = new WriteLog();
  private isCleared = false;

  constructor(
    private readonly state: CacheState,
    private readonly shared: SharedStorage,
    private readonly transaction: TransactionView,
    /** Taken when the transaction began, since it may be reading a snapshot that old. */
    private readonly begin: Ticket,
  ) {}

  peek(key: Key): unknown {
    const own = this.ownItem(key);
    if (own || this.masks(key)) return own ? own.held : MISS;
    return this.hides(this.shared.local?.tagsOf(key)) ? MISS : this.shared.peek(key);
  }

  lookupNow(key: Key): Lookup {
    return this.ownLookup(key) ?? this.adopt(key, this.shared.lookupNow(key));
  }

  lookup(key: Key): MaybePromise<Lookup> {
    const own = this.ownLookup(key);
    if (own) return own;
    const shared = this.shared.lookup(key);
    return 'then' in shared ? shared.then((found) => this.adopt(key, found)) : this.adopt(key, shared);
  }

  ticket(): Ticket {
    return this.ticketNow();
  }

  ticketNow(): Ticket {
    return { storage: this, at: moment(), stamp: undefined, tagStamp: undefined };
  }

  isCurrent(key: Key, { at }: Ticket): boolean {
    const { state, transaction } = this;
    if (this.log.changed(key, at) || state.log.changed(key, at)) return false;
    return !state.usesTags || (transaction.tagLog.isQuietSince(at) && state.tagLog.isQuietSince(at));
  }

  fill(key: Key, item: Item, { at }: Ticket): void {
    if (!this.transaction.isOpen || this.overlaps(key, item, at) || this.pending.size >= MAX_KEYS) return;
    this.hold(key, item, this.pending.get(key)?.isWrite ?? false, at);
  }

  write({ clear, changes }: CacheWrite): undefined {
    const items = [...changes].map(([key, { item, ticket }]) => {
      return [key, item && !(ticket && this.overlaps(key, item, ticket.at)) ? item : undefined] as const;
    });
    const overflows = this.pending.size + items.length > MAX_KEYS;
    if (clear || overflows) {
      this.isCleared = true;
      this.pending.clear();
      this.log.recordAll();
    }
    for (const [key, item] of overflows ? [] : items) {
      this.log.record(key);
      this.hold(key, item, true, moment());
    }
  }

  /** Gives up all that was loaded or stored since `since`, and all loads under way. Writes become removals. */
  discardSince(since: number): void {
    this.log.recordAll();
    for (const [key, pending] of this.pending) {
      if (pending.storedAt < since) continue;
      if (pending.isWrite) this.hold(key, undefined, true, moment());
      else this.pending.delete(key);
    }
  }

  /** Hands everything to the shared storage, which stores only what no write has overtaken since the beginning. */
  publish(): Promise<unknown> {
    const { shared, begin } = this;
    const changes = new Map<Key, Change>();
    const fills: MaybePromise<void>[] = [];
    for (const [key, pending] of this.pending) {
      const life = pending.expiresAt - Date.now();
      const item =
        pending.item && life > 0 && !this.hides(pending.item.tags) ? { ...pending.item, life } : undefined;
      if (pending.isWrite || this.isCleared) changes.set(key, item ? { item, ticket: begin } : {});
      else if (item) fills.push(shared.fill(key, item, begin));
    }
    const written =
      this.isCleared || changes.size > 0 ? shared.write({ clear: this.isCleared, changes }) : undefined;
    return Promise.all([written, ...fills]);
  }

  private hold(key: Key, item: Item | undefined, isWrite: boolean, readAt: number): void {
    this.pending.set(key, {
      item,
      isWrite,
      readAt,
      storedAt: moment(),
      expiresAt: Date.now() + (item?.life ?? 0),
    });
  }

  private overlaps(key: Key, item: Item, since: number): boolean {
    return this.log.changed(key, since) || this.transaction.tagLog.anyChanged(item.tags, since);
  }

  private ownItem(key: Key): Item | undefined {
    const pending = this.pending.get(key);
    if (!pending?.item || Date.now() >= pending.expiresAt) return undefined;
    const { item, readAt } = pending;
    return this.transaction.tagLog.anyChanged(item.tags, readAt) || this.state.changed(key, item.tags, readAt)
      ? undefined
      : item;
  }

  /** Whether the transaction has written over the shared entry. */
  private masks(key: Key): boolean {
    return this.isCleared || this.pending.get(key)?.isWrite === true;
  }

  private hides(tags: readonly Key[] | undefined): boolean {
    return tags?.some((tag) => this.transaction.tags.has(tag)) ?? false;
  }

  private ownLookup(key: Key): Lookup | undefined {
    const own = this.ownItem(key);
    return own || this.masks(key)
      ? openLookup(this.state, this.ticketNow(), 'local', own ? own.held : MISS)
      : undefined;
  }

  private adopt(key: Key, shared: Lookup): Lookup {
    const ticket = this.ticketNow();
    if (!this.masks(key) && !this.hides(shared.tags)) return new Lookup(ticket, shared.found, shared.value);
    return new Lookup(ticket, undefined, 'this transaction has invalidated the entry');
  }
}
