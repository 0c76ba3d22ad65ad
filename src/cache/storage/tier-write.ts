import type { Key } from '../keys/key.js';
import type { RemoteTier } from '../remote/remote-tier.js';
import type { Entry } from './entry.js';
import type { WritePart } from './joint-writes.js';
import type { Change } from './view.js';
import { moment } from './write-log.js';

/** What a write needs of a cache's storage. */
export interface Tiers {
  readonly remote: RemoteTier | undefined;
  /** Where a cache with no remote tier broadcasts its writes, if it does. */
  readonly broadcaster: RemoteTier | undefined;
  changed(key: Key, tags: readonly Key[] | undefined, since: number): boolean;
  storeLocal(key: Key, entry: Entry, age: number): void;
  dropLocal(keys: readonly Key[] | undefined): void;
}

/** One write to the tiers of one cache. It takes effect in this process at once. */
export class TierWrite implements WritePart {
  readonly done: Promise<boolean> | undefined;
  readonly isRemote: boolean;
  /** Undefined for a clear. */
  private readonly keys: Key[] | undefined;
  /** The keys that were left without an entry. */
  private removed: Key[] | undefined;

  constructor(
    private readonly tiers: Tiers,
    clear: boolean,
    changes: [Key, Change][],
    readonly levels: number,
  ) {
    const { remote, broadcaster } = tiers;
    this.isRemote = remote !== undefined;
    this.keys = clear ? undefined : changes.map(([key]) => key);
    this.removed = clear ? undefined : changes.filter(([, { entry }]) => !entry).map(([key]) => key);
    tiers.dropLocal(this.keys);
    if (remote) {
      this.done = this.writeRemote(remote, changes);
    } else {
      for (const [key, { entry }] of changes) if (entry) tiers.storeLocal(key, entry, 0);
      this.done = broadcaster?.removeAll(this.keys).then(() => true);
    }
  }

  repeatHere(): void {
    this.tiers.dropLocal(this.removed);
  }

  /** To other processes, an update of a cache with no remote tier is a removal. */
  async repeat(): Promise<void> {
    const { remote, broadcaster } = this.tiers;
    await (remote ? remote.removeAll(this.removed) : broadcaster?.removeAll(this.keys));
    if (remote) this.repeatHere();
  }

  private async writeRemote(remote: RemoteTier, changes: [Key, Change][]): Promise<boolean> {
    const { tiers, keys } = this;
    const since = moment();
    const sentAt = Date.now();
    if (!keys) await remote.clear(changes);
    const due = keys ? changes : changes.filter(([, { entry, stamp }]) => entry && !stamp);
    const results = await Promise.all(due.map(([key, change]) => remote.write(key, change)));
    const stored = due.filter(([key, { entry, stamp }], index) => {
      const isTaken = stamp ? results[index] === 'stored' : results[index] !== 'refused';
      return entry && isTaken && !tiers.changed(key, entry.tags, since);
    });
    tiers.dropLocal(keys);
    for (const [key, { entry }] of stored) tiers.storeLocal(key, entry!, Date.now() - sentAt);
    const refused = due.filter(([, { entry }], index) => entry && results[index] !== 'stored');
    for (const [key] of refused) this.removed?.push(key);
    // Tags are marked before their entry is stored, and a refused update is removed after.
    return refused.length === 0 && !changes.some(([, { entry }]) => entry?.tags);
  }
}
