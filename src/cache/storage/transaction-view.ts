import type { Key } from '../keys/key.js';
import { ANY_TAG } from '../keys/tags.js';
import { MISS } from '../local/slots.js';
import type { Basis, Source } from './dependencies.js';
import type { Entry } from './entry.js';
import type { WritePart } from './joint-writes.js';
import type { Storage } from './storage.js';
import type { Reader } from './terms-check.js';
import {
  type CacheWrite,
  type Change,
  type Lookup,
  type MaybePromise,
  type Stamp,
  stampNow,
  type View,
} from './view.js';
import { moment, WriteLog } from './write-log.js';

const MAX_KEYS = 100_000;

/** What a transaction's views share. */
interface OwningTransaction {
  readonly isOpen: boolean;
  /** When it invalidated each tag. */
  readonly tagLog: WriteLog;
  /** The moment of its last write to any cache or tag. */
  wroteAt: number;
  /** Without a key, whether it has written any. */
  hasWritten(storage: object, key: Key | undefined): boolean;
  hasInvalidated(tag: Key): boolean;
}

interface Pending {
  /** Undefined for a removal. */
  readonly entry: Entry | undefined;
  readonly isWrite: boolean;
  readonly isLoaded: boolean;
  /** The moment at which the value was read from the source, and the moment at which it came here. */
  readonly readAt: number;
  readonly storedAt: number;
  readonly expiresAt: number;
}

/** One transaction's loads and writes on one cache, laid over the shared entries until it ends. */
export class TransactionView implements View {
  /** Its loads take no locks, since no one outside may wait for them. */
  readonly remote = undefined;
  private readonly pending = new Map<Key, Pending>();
  private readonly log = new WriteLog();
  private isCleared = false;

  constructor(
    private readonly storage: Storage,
    private readonly transaction: OwningTransaction,
    /** Taken when the transaction began, since it may be reading a snapshot that old. */
    private readonly begin: Stamp,
  ) {}

  peek(key: Key): unknown {
    const own = this.ownEntry(key);
    if (own || this.masks(key)) return own ? own.held : MISS;
    return this.hides(this.storage.local?.checkOf(key)) ? MISS : this.storage.peek(key);
  }

  lookupSync(key: Key, skipsCopies?: boolean): Lookup {
    return this.ownLookup(key) ?? this.unlessHidden(key, this.storage.lookupSync(key, skipsCopies));
  }

  lookup(key: Key, reader?: Reader, skipsCopies?: boolean): MaybePromise<Lookup> {
    const own = this.ownLookup(key);
    if (own) return own;
    const shared = this.storage.lookup(key, reader, skipsCopies || this.masks(key));
    return 'then' in shared
      ? shared.then((found) => this.unlessHidden(key, found))
      : this.unlessHidden(key, shared);
  }

  stamp(): Stamp {
    return this.stampSync();
  }

  stampSync(): Stamp {
    return stampNow(this, this.begin.remote, this.begin.remoteTags);
  }

  isUnchanged(key: Key, { local }: Stamp): boolean {
    return !this.log.changed(key, local) && !this.storage.log.changed(key, local);
  }

  standsSince(basis: Basis, { local }: Stamp): boolean {
    return !this.wroteToBasis(basis, local) && !this.storage.basisChanged(basis, local);
  }

  /** What it loads for a key that it has written is not published. */
  replace(key: Key, entry: Entry | undefined, stamp: Stamp): void {
    if (!this.transaction.isOpen) return;
    const mayStore = entry && !this.overlaps(key, entry, stamp.local);
    this.write({ clear: false, changes: new Map([[key, {}]]) });
    if (mayStore) this.hold(key, entry, true, moment(), true);
  }

  storeIfUnchanged(key: Key, entry: Entry, { local }: Stamp): void {
    if (!this.transaction.isOpen || this.overlaps(key, entry, local) || this.pending.size >= MAX_KEYS) return;
    this.hold(key, entry, this.pending.get(key)?.isWrite ?? false, local, true);
  }

  write({ clear, changes }: CacheWrite): undefined {
    const entries = [...changes].map(([key, { entry, stamp }]) => {
      return [key, entry && !(stamp && this.overlaps(key, entry, stamp.local)) ? entry : undefined] as const;
    });
    const overflows = this.pending.size + entries.length > MAX_KEYS;
    if (clear || overflows) {
      this.isCleared = true;
      this.pending.clear();
      this.log.recordAll();
    }
    for (const [key, entry] of overflows ? [] : entries) {
      this.log.record(key);
      this.hold(key, entry, true, moment());
    }
    this.transaction.wroteAt = moment();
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

  /** Hands everything to the storage, which stores only what no write has overtaken since the beginning. */
  publish(): { fills: MaybePromise<unknown>[]; write: WritePart | undefined } {
    const { storage, begin } = this;
    const changes = new Map<Key, Change>();
    const fills: MaybePromise<unknown>[] = [];
    for (const [key, pending] of this.pending) {
      const life = pending.expiresAt - Date.now();
      // A load may have used another connection, which doesn't see the transaction's own change.
      const mayBeOld = (pending.isLoaded && this.masks(key)) || this.hides(pending.entry);
      const entry =
        pending.entry && life > 0 && !mayBeOld ? { ...pending.entry, life, checkedAt: undefined } : undefined;
      if (pending.isWrite || this.isCleared) changes.set(key, entry ? { entry, stamp: begin } : {});
      else if (entry) fills.push(storage.storeIfUnchanged(key, entry, begin));
    }
    const write =
      this.isCleared || changes.size > 0 ? storage.write({ clear: this.isCleared, changes }) : undefined;
    return { fills, write };
  }

  hasWritten(key: Key | undefined): boolean {
    return (
      this.isCleared ||
      (key === undefined ? !this.log.isQuietSince(0) : this.pending.get(key)?.isWrite === true)
    );
  }

  private hold(key: Key, entry: Entry | undefined, isWrite: boolean, readAt: number, isLoaded = false): void {
    this.pending.set(key, {
      entry,
      isWrite,
      isLoaded,
      readAt,
      storedAt: moment(),
      expiresAt: Date.now() + (entry?.life ?? 0),
    });
  }

  private overlaps(key: Key, entry: Entry, since: number): boolean {
    return this.log.changed(key, since) || this.wroteToBasis(entry, since);
  }

  /** For dependencies, any of its writes counts. */
  private wroteToBasis({ tags, dependencies }: Basis, since: number): boolean {
    const { tagLog, wroteAt } = this.transaction;
    return tagLog.anyChanged(tags, since) || (dependencies !== undefined && wroteAt > since);
  }

  private ownEntry(key: Key): Entry | undefined {
    const pending = this.pending.get(key);
    if (!pending?.entry || Date.now() >= pending.expiresAt) return undefined;
    const { entry, readAt } = pending;
    this.storage.copyRules.voidIfUnleased();
    return this.wroteToBasis(entry, readAt) || this.storage.changed(key, entry, readAt) ? undefined : entry;
  }

  /** Whether the transaction has written over the shared entry. */
  private masks(key: Key): boolean {
    return this.transaction.hasWritten(this.storage, key);
  }

  private hides({ tags, dependencies }: Basis = {}): boolean {
    const { transaction } = this;
    if (tags?.some((tag) => transaction.hasInvalidated(tag))) return true;
    const isWritten = ({ storage }: Source, key: Key | undefined): boolean =>
      storage ? transaction.hasWritten(storage, key) : transaction.hasInvalidated(key ?? ANY_TAG);
    return dependencies?.find(isWritten) !== undefined;
  }

  private ownLookup(key: Key): Lookup | undefined {
    const own = this.ownEntry(key);
    return (
      own && this.storage.lookupOf(this.stampSync(), 'local', own.held, own, this.pending.get(key)!.expiresAt)
    );
  }

  private unlessHidden(key: Key, shared: Lookup): Lookup {
    const isHidden = this.masks(key) || this.hides(shared.basis);
    return shared.through(
      this,
      isHidden ? 'this transaction has invalidated the entry' : undefined,
      moment(),
    );
  }
}
