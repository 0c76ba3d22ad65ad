import type { Key } from '../keys/key.js';
import type { RemoteTier } from '../remote/remote-tier.js';
import type { Basis } from './dependencies.js';
import type { Entry } from './entry.js';
import type { WritePart } from './joint-writes.js';
import type { Change } from './view.js';
import { moment } from './write-log.js';

/** What a write needs of a cache's storage. */
export interface Tiers {
  readonly remote: RemoteTier | undefined;
  /** Where a cache with no remote tier broadcasts its writes, if it does. */
  readonly broadcaster: RemoteTier | undefined;
  changed(key: Key, basis: Basis | undefined, since: number): boolean;
  storeLocal(key: Key, entry: Entry, age: number): void;
  dropLocal(keys: readonly Key[] | undefined): void;
}

/** One write to the tiers of one cache. It takes effect in this process at once. */
export class TierWrite implements WritePart {
  readonly done: Promise<boolean> | undefined;
  readonly isRemote: boolean;
  /** Undefined for a clear. */
  private readonly keys: Key[] | undefined;
  /** The updates that it has stored, for as long as they stand. Its other keys are removals. */
  private stored: [Key, Change][] = [];
  private storedAt = { moment: 0, time: 0 };

  constructor(
    private readonly tiers: Tiers,
    clear: boolean,
    private readonly changes: [Key, Change][],
    readonly levels: number,
  ) {
    const { remote, broadcaster } = tiers;
    this.isRemote = remote !== undefined;
    this.keys = clear ? undefined : changes.map(([key]) => key);
    if (remote) {
      this.done = this.writeRemote(remote, changes);
    } else {
      this.storeHere(
        changes.filter(([, { entry }]) => entry),
        Date.now(),
      );
      this.done = broadcaster?.removeAll(this.keys).then(() => true);
    }
  }

  confirmed(): Promise<unknown> | undefined {
    return this.tiers.broadcaster?.confirmed();
  }

  repeatHere(): void {
    this.storeHere(this.unchanged(this.stored, this.storedAt.moment), this.storedAt.time);
  }

  /** An update is stored again if the store still has it. Anything in its place may rest on an old part. */
  async prepareRepeat(): Promise<() => Promise<unknown>> {
    const { remote, broadcaster } = this.tiers;
    // To other processes, an update of a cache with no remote tier is a removal.
    if (!remote) return async () => broadcaster?.removeAll(this.keys);
    const again = new Map(this.changes.map(([key]): [Key, Change] => [key, {}]));
    const updates = this.changes.filter(([, { entry }]) => entry);
    const found = await Promise.all(updates.map(([key]) => remote.read(key)));
    updates.forEach(([key, { entry, stamp }], index) => {
      const now = found[index];
      if (now?.stamp && stamp && now.value?.endsWith(`\n${entry!.text}`))
        again.set(key, { entry, stamp: { ...stamp, remote: now.stamp } });
    });
    return () => this.writeRemote(remote, [...again]);
  }

  private async writeRemote(remote: RemoteTier, changes: [Key, Change][]): Promise<boolean> {
    const { tiers, keys } = this;
    tiers.dropLocal(keys);
    const since = moment();
    const sentAt = Date.now();
    if (!keys) await remote.clear(changes);
    const due = keys ? changes : changes.filter(([, { entry, stamp }]) => entry && !stamp);
    const results = await Promise.all(due.map(([key, change]) => remote.write(key, change)));
    const taken = due.filter(
      ([, { entry, stamp }], index) =>
        entry && (stamp ? results[index] === 'stored' : results[index] !== 'refused'),
    );
    this.storeHere(this.unchanged(taken, since), sentAt);
    // Tags are marked before their entry is stored, and a refused update is removed after.
    const isRefused = due.some(([, { entry }], index) => entry && results[index] !== 'stored');
    return !isRefused && !changes.some(([, { entry }]) => entry?.tags);
  }

  private unchanged(updates: [Key, Change][], since: number): [Key, Change][] {
    return updates.filter(([key, { entry }]) => !this.tiers.changed(key, entry, since));
  }

  /** Drops the write's keys, which voids the loads under way, and stores these updates as of `time`. */
  private storeHere(updates: [Key, Change][], time: number): void {
    this.tiers.dropLocal(this.keys);
    for (const [key, { entry }] of updates) this.tiers.storeLocal(key, entry!, Date.now() - time);
    [this.stored, this.storedAt] = [updates, { moment: moment(), time }];
  }
}
