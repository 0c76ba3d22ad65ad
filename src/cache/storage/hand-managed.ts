import type { Key } from '../keys/key.js';
import { currentFrame, type Mask } from './frames.js';
import type { JointWrites } from './joint-writes.js';
import type { Storage } from './storage.js';
import type { CacheWrite } from './view.js';

/** Past this many keys of a cache, or tags, whole caches are cleared instead. */
const MAX_KEYS = 100_000;

/** Writes, reduced to what they remove. As a mask, it hides just that. */
class Removals implements Mask {
  readonly writes = new Map<Storage, CacheWrite>();
  readonly tags = new Set<Key>();
  hasTooManyTags = false;

  add(tags: ReadonlySet<Key>, writes: ReadonlyMap<Storage, CacheWrite>): void {
    this.hasTooManyTags ||= this.tags.size + tags.size > MAX_KEYS;
    if (!this.hasTooManyTags) for (const tag of tags) this.tags.add(tag);
    for (const [storage, { clear, changes }] of writes) {
      let write = this.writes.get(storage);
      if (!write) this.writes.set(storage, (write = { clear: false, changes: new Map() }));
      write.clear ||= clear || write.changes.size + changes.size > MAX_KEYS;
      if (write.clear) write.changes.clear();
      else for (const key of changes.keys()) write.changes.set(key, {});
    }
  }

  hidesKey(storage: object, key: Key | undefined): boolean {
    const write = this.writes.get(storage as Storage);
    return write !== undefined && (write.clear || key === undefined || write.changes.has(key));
  }

  hidesTags(tags: readonly Key[]): boolean {
    return this.hasTooManyTags || tags.some((tag) => this.tags.has(tag));
  }
}

/**
 * A database transaction that is begun and ended by separate calls, so that no async context shows which code is
 * inside it. Its queries show that instead. A load that runs one is not stored. A writing method that runs one only
 * removes, and its entries stay masked for all callers. Any write that may be part of it is repeated when it ends.
 */
export class HandManagedTransaction {
  /** The writes that are sure to be part of it, and all that may be. */
  readonly certain = new Removals();
  readonly possible = new Removals();
  private readonly home = currentFrame();

  constructor(
    private readonly serial: number,
    /** Applies the writes again. It never rejects. */
    readonly end: () => Promise<void>,
  ) {}

  /** Call it for each of the transaction's queries, in the async context of the code that runs it. */
  noteQuery(): void {
    for (let frame = currentFrame(); frame; frame = frame.outer) {
      const { loads = [], transactions } = frame.contents;
      transactions?.add(this);
      // A load that has begun the transaction itself also ends it.
      for (const load of loads) {
        if (load.transactionsBefore < this.serial) continue;
        load.unfit = 'it read inside a database transaction';
        load.isPrivate = true;
      }
    }
  }

  /** One that began beneath a frame has no code outside it, for as long as that is open. */
  get mayHaveRunningCode(): boolean {
    if (!this.home?.isOpen) return true;
    let frame = currentFrame();
    while (frame && frame !== this.home) frame = frame.outer;
    return frame !== undefined;
  }
}

/** The hand-managed transactions of one app that are open. */
export class HandManagedTransactions {
  readonly open = new Set<HandManagedTransaction>();
  readonly masks = new Set<Mask>();
  begun = 0;

  begin(joint: JointWrites, storages: () => readonly Storage[]): HandManagedTransaction {
    const transaction: HandManagedTransaction = new HandManagedTransaction(++this.begun, async () => {
      if (!this.open.delete(transaction)) return;
      const { tags, writes, hasTooManyTags } = transaction.possible;
      for (const storage of hasTooManyTags ? storages() : [])
        if (storage.usesTags) writes.set(storage, { clear: true, changes: new Map() });
      const parts = [
        joint.removeTags([...tags]),
        ...[...writes].map(([storage, write]) => storage.write(write)),
      ];
      await joint.complete(parts);
      this.masks.delete(transaction.certain);
    });
    this.open.add(transaction);
    return transaction;
  }

  /** Notes a write, whose method ran queries in `used`. Gives true if it is sure to be uncommitted. */
  noteWrite(
    tags: ReadonlySet<Key>,
    writes: ReadonlyMap<Storage, CacheWrite>,
    used: ReadonlySet<object> | undefined,
  ): boolean {
    let isUncommitted = false;
    for (const transaction of this.open) {
      const isCertain = used?.has(transaction) ?? false;
      if (isCertain || transaction.mayHaveRunningCode) transaction.possible.add(tags, writes);
      if (!isCertain) continue;
      transaction.certain.add(tags, writes);
      this.masks.add(transaction.certain);
      isUncommitted = true;
    }
    return isUncommitted;
  }
}
