import type { Key } from '../keys/key.js';
import type { JointWrites } from './joint-writes.js';
import type { Storage } from './storage.js';
import { TransactionView } from './transaction-view.js';
import { type CacheWrite, type Stamp, stampNow } from './view.js';
import { moment, tick, WriteLog } from './write-log.js';

/** The cache work of one outermost transaction and those nested in it. */
export class Transaction {
  isOpen = true;
  wroteAt = 0;
  readonly tags = new Set<Key>();
  readonly tagLog = new WriteLog();
  private readonly views = new Map<Storage, TransactionView>();
  private renewsStamps = false;

  constructor(
    private readonly beganAt = moment(),
    private readonly stamps = new Map<Storage, Stamp>(),
    /** The transaction in whose code this one began, on a connection of its own. */
    readonly around?: Transaction,
  ) {}

  /** Takes a stamp for each remote tier, in one round trip, since any of them may be used. */
  async begin(storages: readonly Storage[]): Promise<TransactionCall> {
    const remote = storages.filter((storage) => storage.remote);
    await Promise.all(remote.map(async (storage) => this.stamps.set(storage, await storage.stamp())));
    return new TransactionCall(this);
  }

  /** `begin` with no round trip. The stamps are the last that were taken, which errs toward storing nothing. */
  beginAtOnce(storages: readonly Storage[]): void {
    for (const storage of storages) if (storage.remote) this.stamps.set(storage, storage.stampSync());
    this.renewsStamps = true;
  }

  /** Whether it, or a transaction around it, has written the key. */
  hasWritten(storage: object, key: Key | undefined): boolean {
    return (
      this.views.get(storage as Storage)?.hasWritten(key) === true ||
      this.around?.hasWritten(storage, key) === true
    );
  }

  hasInvalidated(tag: Key): boolean {
    return this.tags.has(tag) || this.around?.hasInvalidated(tag) === true;
  }

  viewOf(storage: Storage): TransactionView {
    let view = this.views.get(storage);
    if (!view) {
      const begin = this.stamps.get(storage) ?? { ...stampNow(storage), local: this.beganAt };
      this.views.set(storage, (view = new TransactionView(storage, this, begin)));
    }
    return view;
  }

  invalidateTags(tags: Iterable<Key>): void {
    for (const tag of tags) {
      this.tags.add(tag);
      this.tagLog.record(tag);
      this.wroteAt = moment();
    }
  }

  /** Gives up everything loaded or stored since that moment. */
  discardSince(since: number): void {
    for (const view of this.views.values()) view.discardSince(since);
  }

  /** An empty transaction that began when this one did. */
  sibling(): Transaction {
    return new Transaction(this.beganAt, this.stamps, this.around);
  }

  /** Ends the transaction, and applies what it holds. */
  publish(writes: JointWrites): Promise<unknown> {
    this.isOpen = false;
    const tags = writes.removeTags([...this.tags]);
    const published = [...this.views.values()].map((view) => view.publish());
    const used = this.renewsStamps ? [...this.views.keys()] : [];
    this.views.clear();
    const written = writes.complete([tags, ...published.map(({ write }) => write)]);
    const done = Promise.all([written, ...published.flatMap(({ fills }) => fills)]);
    return done.then(() => used.forEach((storage) => void storage.stamp()));
  }
}

/**
 * One call of `transaction(fn)`. Nested calls share the outermost one's transaction. One that was not awaited, such
 * as an event listener's, may outlive it with a database transaction of its own, and is then outermost itself.
 */
export class TransactionCall {
  private readonly since = tick();
  private isRunning = true;
  /** The running calls that have this one as their `outer`. */
  private readonly inner = new Set<TransactionCall>();

  constructor(
    /** For a nested call, the one that it would go on in. It holds the call's writes as removals. */
    private readonly own: Transaction,
    /** The nearest call around this one that was running when this one last was. */
    private outer?: TransactionCall,
    /** The call in whose code this one began, as a database transaction on a connection of its own. */
    private readonly around?: TransactionCall,
    private readonly isDatabase = false,
  ) {
    outer?.inner.add(this);
  }

  /** This call, or else the nearest one around it, that is still running. */
  get running(): TransactionCall | undefined {
    return this.isRunning ? this : (this.outer ?? this.around)?.running;
  }

  /** The transaction of a running call. */
  get transaction(): Transaction {
    return this.outer ? this.outer.transaction : this.own;
  }

  nest(): TransactionCall {
    return new TransactionCall(this.own.sibling(), this);
  }

  /** Whether it is, or is inside, a transaction that a database is known to have open. */
  get isInDatabase(): boolean {
    return this.isDatabase || (this.outer?.running?.isInDatabase ?? false);
  }

  /** Notes writes that a running call has made, since they may be committed only when it ends. */
  wrote(tags: ReadonlySet<Key>, writes: ReadonlyMap<Storage, CacheWrite>): void {
    // Its code may have written through the connection of the transaction around it.
    const around = this.databaseAround;
    const holder = around ? around.transaction : this.outer && this.own;
    if (!holder) return;
    holder.invalidateTags(tags);
    for (const [storage, { clear, changes }] of writes)
      holder.viewOf(storage).write({ clear, changes: new Map([...changes.keys()].map((key) => [key, {}])) });
    (around ?? this.outer)!.wrote(tags, writes);
  }

  /** Gives up everything loaded or stored since the call began. */
  rollBack(): void {
    this.transaction.discardSince(this.since);
  }

  /** Gives the transaction if it is to be published now. */
  end(): Transaction | undefined {
    const { outer, inner, own } = this;
    this.isRunning = false;
    outer?.inner.delete(this);
    let oldest = Infinity;
    for (const survivor of inner) {
      survivor.outer = outer;
      outer?.inner.add(survivor);
      oldest = Math.min(oldest, survivor.since);
    }
    inner.clear();
    if (outer) return undefined;
    // Whether the survivors will commit is not known yet.
    if (oldest < Infinity) own.discardSince(oldest);
    // Nor whether it read what the transaction around it has yet to commit.
    if (this.databaseAround) own.discardSince(0);
    return own;
  }

  private get databaseAround(): TransactionCall | undefined {
    const around = this.around?.running;
    return around?.isInDatabase ? around : undefined;
  }
}
