import { performance } from 'node:perf_hooks';
import type { Key } from '../keys/key.js';
import type { Hearing } from '../remote/hearing.js';
import type { OuterLoad } from '../storage/frames.js';
import type { HandManagedTransactions } from '../storage/hand-managed.js';
import type { Storage } from '../storage/storage.js';
import type { MaybePromise, Stamp } from '../storage/view.js';
import { RebuiltEntries } from './rebuilt-entries.js';

/** By then a broadcast has arrived, or its link has been found dead. */
const LONGEST_DELAY = 2000;
const MOST_MARKS = 256;

/** Stands for the last write that a load may follow: the store's stamps, or the time of the last broadcast. */
type WriteMark = string | number;

/**
 * Keeps the loads of one cache from using old copies of other entries. A write may name both a page and the product
 * on it. A process that finds the page gone may not have heard of the product yet, and would rebuild the page from
 * its old copy. So the first load after a write waits for the broadcasts on their way. One that can't wait goes
 * without copies, which costs nothing if its method reads none.
 */
export class OuterLoads {
  /** Whether the cache's loads read copies. Undefined until one has shown it. */
  private readsCopies: boolean | undefined;
  /** When each mark was first seen, or `-Infinity` once this process has caught up with it. */
  private readonly seenAt = new Map<WriteMark, number>();
  private readonly rebuilt: RebuiltEntries;

  constructor(
    private readonly storage: Storage,
    private readonly hearing: Hearing,
    private readonly handManaged: HandManagedTransactions,
  ) {
    this.rebuilt = new RebuiltEntries(storage);
    hearing.partListeners.push(() => this.rebuilt.heardPart(this.readsCopies !== false));
  }

  /** What the calls beneath a load from `stamp` must know of it, if anything. An update has no `key` yet. */
  begin(key: Key | undefined, stamp: Stamp): MaybePromise<OuterLoad | undefined> {
    const mark = this.markIfBehind(key, stamp);
    if (mark === undefined) return this.describeIfNeeded();
    if (this.readsCopies === false || !this.hearing.canCatchUp) return this.describe(true);
    return this.catchUp(mark).then((hasCaughtUp) => this.describe(!hasCaughtUp));
  }

  /** `begin` for a load that can't wait. */
  beginSync(key: Key | undefined, stamp: Stamp): OuterLoad | undefined {
    const mark = this.markIfBehind(key, stamp);
    if (mark === undefined) return this.describeIfNeeded();
    if (this.readsCopies !== false && this.hearing.canCatchUp) void this.catchUp(mark);
    return this.describe(true);
  }

  private describeIfNeeded(): OuterLoad | undefined {
    return this.handManaged.open.size > 0 ? this.describe(false) : undefined;
  }

  private describe(skipsCopies: boolean): OuterLoad {
    return {
      skipsCopies,
      transactionsBefore: this.handManaged.begun,
      readsCopies: (storage) => {
        this.readsCopies = true;
        this.storage.nestsItself ||= storage === this.storage;
      },
      ended: () => void (this.readsCopies ??= false),
    };
  }

  private async catchUp(mark: WriteMark): Promise<boolean> {
    const hasCaughtUp = await this.hearing.catchUp();
    if (hasCaughtUp) this.seenAt.set(mark, -Infinity);
    return hasCaughtUp;
  }

  private markIfBehind(key: Key | undefined, stamp: Stamp): WriteMark | undefined {
    const { seenAt, hearing } = this;
    const mark = hearing.hasCopies ? this.markOf(stamp) : undefined;
    if (mark === undefined) return undefined;
    const now = performance.now();
    if (key !== undefined && this.readsCopies !== false) this.rebuilt.note(key, now);
    let since = seenAt.get(mark);
    if (since === undefined) {
      if (seenAt.size >= MOST_MARKS) seenAt.clear();
      seenAt.set(mark, (since = typeof mark === 'number' ? mark : now));
    }
    return since === -Infinity || (now - since > LONGEST_DELAY && hearing.isTrusted) ? undefined : mark;
  }

  private markOf({ remote, remoteTags = '' }: Stamp): WriteMark | undefined {
    const { log, tagLog, usesTags, broadcaster } = this.storage;
    if (remote !== undefined) return `${remote} ${remoteTags}`;
    // What is stored while broadcasts may be missed lives for `outageExpire` at most.
    if (!broadcaster?.link.isTrusted) return undefined;
    return Math.max(log.heardAt, usesTags ? tagLog.heardAt : 0) || undefined;
  }
}
