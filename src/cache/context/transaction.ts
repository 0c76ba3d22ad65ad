import type { CacheState } from '../cache-state.js';
import type { Key } from '../keys/key.js';
import type { SharedStorage } from '../storage/shared-storage.js';
import type { Ticket } from '../storage/storage.js';
import { TransactionStorage, type TransactionView } from '../storage/transaction-storage.js';
import { moment, WriteLog } from '../storage/write-log.js';
import type { WriteSet } from '../write-set.js';

/** The cache work of one outermost transaction and those nested in it. */
export class Transaction implements TransactionView {
  isOpen = true;
  readonly tags = new Set<Key>();
  readonly tagLog = new WriteLog();
  private readonly storages = new Map<SharedStorage, TransactionStorage>();

  constructor(
    private readonly beganAt = moment(),
    private readonly tickets = new Map<SharedStorage, Ticket>(),
  ) {}

  /** Takes a ticket for each remote tier, in one round trip, since any of them may be used. */
  begin(storages: readonly SharedStorage[]): Promise<unknown> {
    return Promise.all(storages.map(async (shared) => this.tickets.set(shared, await shared.ticket())));
  }

  storageOf(state: CacheState, shared: SharedStorage): TransactionStorage {
    let storage = this.storages.get(shared);
    if (!storage) {
      const begin = this.tickets.get(shared) ?? {
        storage: shared,
        at: this.beganAt,
        stamp: undefined,
        tagStamp: undefined,
      };
      this.storages.set(shared, (storage = new TransactionStorage(state, shared, this, begin)));
    }
    return storage;
  }

  invalidateTags(tags: Iterable<Key>): void {
    for (const tag of tags) {
      this.tags.add(tag);
      this.tagLog.record(tag);
    }
  }

  /** Gives up everything loaded or stored since that moment. */
  discardSince(since: number): void {
    for (const storage of this.storages.values()) storage.discardSince(since);
  }

  /** An empty transaction that began when this one did. */
  sibling(): Transaction {
    return new Transaction(this.beganAt, this.tickets);
  }

  /** Takes in the writes as removals. */
  invalidate({ tags, caches }: WriteSet): void {
    this.invalidateTags(tags);
    for (const [{ state, shared }, { clear, changes }] of caches)
      this.storageOf(state, shared).write({
        clear,
        changes: new Map([...changes.keys()].map((key) => [key, {}])),
      });
  }

  /** Ends the transaction, and applies what it holds. */
  publish(): Promise<unknown> {
    this.isOpen = false;
    const published = [...this.storages.values()].map((storage) => storage.publish());
    this.storages.clear();
    return Promise.all(published);
  }
}
