import { randomBytes } from 'node:crypto';
import type { Key } from '../keys/key.js';
import {
  type ChangedDependency,
  findChanged,
  restamped,
  type SpaceStamps,
  stampsOf,
} from '../remote/dependency-checks.js';
import type { StoredDependencies, Tracking } from '../remote/entry-format.js';
import type { Hearing } from '../remote/hearing.js';
import { KnownEntries, type KnownEntry } from '../remote/known-entries.js';
import type { RemoteEntry, RemoteTier } from '../remote/remote-tier.js';
import { type Basis, Dependencies, endedBy, type Source, type SourceKeys } from './dependencies.js';
import type { Sources } from './sources.js';
import type { Stamp } from './view.js';
import { moment } from './write-log.js';

/*
 * How an entry in the store is held to its tags and dependencies.
 *
 * Writers do nothing for it. The entry lists the keys that its load read, with a stamp for each space from before
 * it read them, and every lookup asks the store's write logs whether one has been written since. A log is short, so
 * a lookup that passes gives the entry new stamps from time to time.
 */

/** A log keeps 16,384 keys for ten minutes. These leave room for an entry that is read every 8,000 writes. */
const RENEW_AFTER_WRITES = 4000;
const RENEW_AFTER = 60_000;
/** Writes that are not broadcast can't be counted. */
const RENEW_UNHEARD_AFTER = 1000;
const NO_STAMPS: SpaceStamps = new Map();

/** What a lookup asked for along with its entry. */
export interface Prefetch {
  readonly known: KnownEntry | undefined;
  readonly markers: (string | undefined)[] | undefined;
  readonly changed: ChangedDependency | undefined;
  stamps: SpaceStamps;
}

const sameKeys = (a: readonly Key[], b: readonly Key[] | undefined): boolean =>
  a.length === b?.length && a.every((key, index) => key === b[index]);

const spacesOf = (dependencies: StoredDependencies | undefined): string[] =>
  dependencies?.map(([space]) => space) ?? [];

/** The tags and dependencies of one cache's entries in its remote tier. */
export class RemoteBasis {
  private readonly known = new KnownEntries();
  /** The spaces that the cache's loads have depended on. A lookup takes their stamps, in case a load follows. */
  private readonly spaces = new Set<string>();
  private hasStored = false;

  constructor(
    private readonly remote: RemoteTier,
    private readonly sources: Sources,
    private readonly hearing: Hearing,
    readonly isTracked: boolean,
  ) {}

  /** Undefined if there is nothing to ask. */
  prefetch(key: Key): Promise<Prefetch> | undefined {
    const known = this.known.get(key);
    if (!known && !this.isTracked) return undefined;
    const { area, link } = this.remote;
    const dependencies = known?.tracking?.dependencies;
    const stamping = this.stamps(spacesOf(dependencies));
    return Promise.all([
      known?.tags && area.markersOf(known.tags),
      dependencies && findChanged(link, dependencies, stamping),
      stamping,
    ]).then(([markers, changed, stamps]) => ({ known, markers, changed, stamps }));
  }

  /** The stamps that a load needs before it starts, and those of `more`. */
  stamps(more: readonly string[] = []): Promise<SpaceStamps> {
    const { area } = this.remote;
    const spaces = new Set(more);
    for (const space of this.isTracked ? [area.tagSpace, ...this.spaces, ...this.unforeseeable()] : [])
      spaces.add(space);
    return spaces.size === 0 ? Promise.resolve(NO_STAMPS) : stampsOf(area, spaces);
  }

  forget(key: Key): void {
    this.known.delete(key);
  }

  /** The entry's basis if it stands, or else why it doesn't. It waits only for what `prefetch` did not foresee. */
  async check(key: Key, entry: RemoteEntry, prefetch: Prefetch): Promise<Basis | string> {
    const { area, link } = this.remote;
    const { known } = prefetch;
    const tags = entry.tags?.map(([tag]) => tag);
    const isKnown = known?.tracking?.id === entry.tracking?.id;
    const tracking = isKnown ? known?.tracking : entry.tracking;
    const sources = tracking && this.sourcesOf(tracking.dependencies);
    if (tracking && !sources) return 'it depends on a cache that this process lacks';

    const stamping = tracking && !isKnown ? this.stamps(spacesOf(tracking.dependencies)) : undefined;
    const [markers, changed, stamps = prefetch.stamps] = await Promise.all([
      tags && !sameKeys(tags, known?.tags) ? area.markersOf(tags) : prefetch.markers,
      stamping ? findChanged(link, tracking!.dependencies, stamping) : tracking && prefetch.changed,
      stamping,
    ]);
    prefetch.stamps = stamps;
    const row =
      known && isKnown && (!tags || sameKeys(tags, known.tags)) ? known : this.noteSeen(key, tags, tracking);
    const invalidated = entry.tags?.find(([, token], index) => markers?.[index] !== token);
    if (invalidated) return endedBy(this.sources.tags.describe(invalidated[0]));
    if (changed) return endedBy(this.sources.inSpace(changed.space, area)!.describe(changed.key));
    const dependencies = sources && new Dependencies(sources);
    if (dependencies) this.renewIfDue(key, row, dependencies, stamps);
    return { tags, dependencies };
  }

  /**
   * What to store with an entry whose load began at `stamp`, or undefined if its dependencies can't be stamped.
   * They are known to have been unchanged in this process at `checkedAt`.
   */
  async record(dependencies: Dependencies, stamp: Stamp, checkedAt: number): Promise<Tracking | undefined> {
    const { area } = this.remote;
    const listed = this.listed(dependencies);
    for (const space of spacesOf(listed)) this.spaces.add(space);
    this.hasStored = true;
    let stamped = restamped(listed, stamp.spaces ?? NO_STAMPS);
    if ((!stamped || dependencies.changedSince(stamp.local)) && this.canVouchFor(dependencies)) {
      // Stamps taken now will do, once all writes before them have been heard and none was to a dependency.
      const stamps = await stampsOf(area, spacesOf(listed));
      const stands = (await this.hearing.catchUp()) && !dependencies.changedSince(checkedAt);
      stamped = stands ? restamped(listed, stamps) : undefined;
    }
    return stamped && { id: randomBytes(6).toString('base64url'), at: Date.now(), dependencies: stamped };
  }

  noteStored(
    key: Key,
    tags: readonly Key[] | undefined,
    tracking: Tracking | undefined,
    since: number,
  ): void {
    if (tags ?? tracking)
      this.known.set(key, { tags, tracking, renewedAt: { moment: since, time: Date.now() } });
  }

  /** Whether no write has reached `basis` since `earlier`. It asks the store only if `later` shows some write. */
  async standsSince({ tags, dependencies }: Basis, earlier: Stamp, later: Stamp): Promise<boolean> {
    const { area, link } = this.remote;
    if (dependencies?.sourceThat((source) => source.spaceIn(area) === undefined))
      return !dependencies.changedSince(earlier.local);
    const stampIn = (stamp: Stamp, space: string) =>
      space === area.tagSpace ? stamp.remoteTags : stamp.spaces?.get(space);
    const all = [
      ...(tags ? [[area.tagSpace, '', tags] as const] : []),
      ...(dependencies ? this.listed(dependencies) : []),
    ];
    const due: StoredDependencies[number][] = [];
    let isUnstamped = false;
    for (const [space, , keys] of all) {
      const since = stampIn(earlier, space);
      if (since === undefined) isUnstamped = true;
      else if (since !== stampIn(later, space)) due.push([space, since, keys]);
    }
    if (due.length > 0 && (await findChanged(link, due, Promise.resolve(NO_STAMPS)))) return false;
    if (!isUnstamped || (!dependencies && later.remoteTags === undefined)) return true;
    if (!dependencies || !this.canVouchFor(dependencies) || !(await this.hearing.catchUp())) return false;
    return (
      !dependencies.changedSince(earlier.local) && !this.sources.tags.log.anyChanged(tags, earlier.local)
    );
  }

  private canVouchFor(dependencies: Dependencies): boolean {
    return this.hearing.canCatchUp && !dependencies.sourceThat((source) => !source.isBroadcast);
  }

  /** Before the first load, the spaces that can't be stamped afterwards if it turns out to depend on them. */
  private unforeseeable(): string[] {
    const { hearing, sources, remote } = this;
    if (this.hasStored) return [];
    return sources.caches.flatMap((cache) =>
      hearing.canCatchUp && cache.isBroadcast ? [] : (cache.spaceIn(remote.area) ?? []),
    );
  }

  private listed({ sources }: Dependencies): StoredDependencies {
    return [...sources].map(([source, keys]) => [source.spaceIn(this.remote.area)!, '', keys ?? null]);
  }

  private sourcesOf(dependencies: StoredDependencies): Map<Source, SourceKeys> | undefined {
    const sources = new Map<Source, SourceKeys>();
    for (const [space, , keys] of dependencies) {
      const source = this.sources.inSpace(space, this.remote.area);
      if (!source) return undefined;
      sources.set(source, keys ?? undefined);
      if (this.isTracked) this.spaces.add(space);
    }
    return sources;
  }

  /** How many writes its stamps have behind them is not known. In a full table, that would be the case too often. */
  private noteSeen(key: Key, tags: readonly Key[] | undefined, tracking: Tracking | undefined): KnownEntry {
    const renewedAt = { moment: this.known.hasOverflowed ? moment() : -Infinity, time: tracking?.at ?? 0 };
    const row = { tags, tracking, renewedAt };
    this.known.set(key, row);
    return row;
  }

  private renewIfDue(key: Key, row: KnownEntry, dependencies: Dependencies, stamps: SpaceStamps): void {
    const { renewedAt, tracking } = row;
    const now = { moment: moment(), time: Date.now() };
    if (tracking!.dependencies.every(([space, since]) => stamps.get(space) === since))
      return void (row.renewedAt = now);
    const patience = dependencies.sourceThat((source) => !source.isBroadcast)
      ? RENEW_UNHEARD_AFTER
      : RENEW_AFTER;
    if (now.moment - renewedAt.moment < RENEW_AFTER_WRITES && Math.abs(now.time - renewedAt.time) < patience)
      return;
    row.renewedAt = now;
    void this.renew(key, row, stamps);
  }

  /** The lookup's own checks may have run before its stamps were read, so they are made again. */
  private async renew(key: Key, row: KnownEntry, stamps: SpaceStamps): Promise<void> {
    const { dependencies, id } = row.tracking!;
    const renewed = restamped(dependencies, stamps);
    if (!renewed || (await findChanged(this.remote.link, dependencies, Promise.resolve(stamps)))) return;
    const tracking = { id, at: Date.now(), dependencies: renewed };
    if (this.known.get(key) === row) this.known.set(key, { ...row, tracking });
    await this.remote.retrack(key, tracking);
  }
}
