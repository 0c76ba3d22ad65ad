import { performance } from 'node:perf_hooks';
import type { Key } from '../keys/key.js';
import type { Hearing } from '../remote/hearing.js';
import type { OuterLoad } from '../storage/frames.js';
import type { HandManagedTransactions } from '../storage/hand-managed.js';
import { Recorder } from '../storage/recorder.js';
import type { Storage } from '../storage/storage.js';
import type { MaybePromise, Stamp } from '../storage/view.js';
import { RebuiltEntries } from './rebuilt-entries.js';

/** By then a broadcast has arrived, or its link has been found dead. */
const LONGEST_DELAY = 2000;
const MOST_MARKS = 256;
const ALWAYS_NEW = '';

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
    if (mark === undefined) return this.describeIfNeeded(key, stamp);
    if (!this.isWorthCatchingUp) return this.describe(key, stamp, true);
    return this.catchUp(mark).then((hasCaughtUp) => this.describe(key, stamp, !hasCaughtUp));
  }

  /** `begin` for a load that can't wait. */
  beginSync(key: Key | undefined, stamp: Stamp): OuterLoad | undefined {
    const mark = this.markIfBehind(key, stamp);
    if (mark === undefined) return this.describeIfNeeded(key, stamp);
    if (this.isWorthCatchingUp) void this.catchUp(mark);
    return this.describe(key, stamp, true);
  }

  private get isWorthCatchingUp(): boolean {
    return (
      (this.readsCopies ?? (this.hearing.hasSoleCopies || this.storage.config.track)) &&
      this.hearing.canCatchUp
    );
  }

  private describeIfNeeded(key: Key | undefined, stamp: Stamp): OuterLoad | undefined {
    const isNeeded = this.storage.recordsReads || this.handManaged.open.size > 0;
    return isNeeded ? this.describe(key, stamp, false) : undefined;
  }

  private describe(key: Key | undefined, stamp: Stamp, skipsCopies: boolean): OuterLoad {
    const { recordsReads, sources } = this.storage;
    return {
      recorder: recordsReads && key !== undefined ? new Recorder(sources.tags, stamp.local) : undefined,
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
    // Without a lease, no writer waits until this process has heard of a write to what the load reads.
    if (this.storage.config.track && this.storage.copyRules.lacksLease) return ALWAYS_NEW;
    const mark = hearing.hasCopies ? this.markOf(stamp) : undefined;
    if (mark === undefined) return undefined;
    if (mark === ALWAYS_NEW) return mark;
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
    const { log, tagLog, usesTags, broadcaster, config } = this.storage;
    // A tracked entry's stamps must not be ahead of any copy that it reads, and any cache may have been written.
    if (remote !== undefined && config.track) return ALWAYS_NEW;
    if (remote !== undefined) return `${remote} ${remoteTags}`;
    // What is stored while broadcasts may be missed lives for `outageExpire` at most.
    if (!broadcaster?.link.isTrusted) return undefined;
    return Math.max(log.heardAt, usesTags ? tagLog.heardAt : 0) || undefined;
  }
}
