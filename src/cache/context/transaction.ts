import type { CacheState } from '../cache-state.js';
import type { Key } from '../keys/key.js';
import type { SharedStorage } from '../storage/shared-storage.js';
import type { Ticket } from '../storage/storage.js';
import { TransactionStorage, type TransactionView } from '../storage/transaction-storage.js';
import { moment, tick, WriteLog } from '../storage/write-log.js';

/** The cache work of one outermost transaction and those nested in it. */
export class Transaction implements TransactionView {
  isOpen = true;
  readonly tags = new Set<Key>();
  readonly tagLog = new WriteLog();
  private readonly beganAt = moment();
  private readonly tickets = new Map<SharedStorage, Ticket>();
  private readonly storages = new Map<SharedStorage, TransactionStorage>();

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

  /** Returns what gives up everything loaded or stored from now on. */
  savepoint(): () => void {
    const since = tick();
    return () => {
      if (this.isOpen) for (const storage of this.storages.values()) storage.discardSince(since);
    };
  }

  /** Ends the transaction, and applies what it holds. */
  publish(): Promise<unknown> {
    this.isOpen = false;
    const published = [...this.storages.values()].map((storage) => storage.publish());
    this.storages.clear();
    return Promise.all(published);
  }
}
