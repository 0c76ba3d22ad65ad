import type { Key } from '../keys/key.js';
import type { RemoteArea } from '../remote/remote-area.js';
import { moment, type WriteLog } from './write-log.js';

/** Something whose keys an entry can depend on: a cache, or the app's tags. */
export interface Source {
  /** The cache's storage. Undefined for tags. */
  readonly storage?: object;
  /** The writes that this process has made or heard of. */
  readonly log: WriteLog;
  /** Whether the writes of other processes are broadcast. */
  readonly isBroadcast: boolean;
  /** Whether `log` has every write that its own entries in this process follow. */
  readonly reachesLocalTiers: boolean;
  /** The space in which the store of `area` logs its writes, if its own entries follow that log. */
  spaceIn(area: RemoteArea): string | undefined;
  /** One of its keys in words, or all of them. */
  describe(key: Key | undefined): string;
}

/** The keys of one source that were read. Undefined stands for all. */
export type SourceKeys = readonly Key[] | undefined;

/** What a write can end an entry by, beside its own key. */
export interface Basis {
  readonly tags?: readonly Key[] | undefined;
  readonly dependencies?: Dependencies | undefined;
}

/** Whether some writes to it never reach this process, so that only the store can tell if it stands. */
export const needsStoreToCheck = (basis: Basis | undefined): boolean =>
  basis?.dependencies?.sourceThat((source) => !source.reachesLocalTiers) !== undefined;

/** All that one tracked load read. */
export class Dependencies {
  constructor(
    readonly sources: ReadonlyMap<Source, SourceKeys>,
    /** When the first of those entries expires. */
    readonly expiresAt = Infinity,
  ) {}

  /** The first for which `test` holds, in words. */
  find(test: (source: Source, key: Key | undefined) => boolean): string | undefined {
    for (const [source, keys] of this.sources)
      for (const key of keys ?? [undefined]) if (test(source, key)) return source.describe(key);
    return undefined;
  }

  /** The first that this process has seen a write to since a moment, in words. */
  changedSince(since: number): string | undefined {
    for (const [source, keys] of this.sources) {
      if (source.log.isQuietSince(since)) continue;
      if (!keys) return source.describe(undefined);
      for (const key of keys) if (source.log.changed(key, since)) return source.describe(key);
    }
    return undefined;
  }

  sourceThat(test: (source: Source) => boolean): Source | undefined {
    for (const source of this.sources.keys()) if (test(source)) return source;
    return undefined;
  }

  describe(): string[] {
    return [...this.sources].flatMap(([source, keys]) =>
      (keys ?? [undefined]).map((key) => source.describe(key)),
    );
  }
}

/** Tells a local tier whether an entry's tags and dependencies still stand. Each pass renews it. */
export class BasisCheck implements Basis {
  readonly tags: readonly Key[] | undefined;
  readonly dependencies: Dependencies | undefined;
  /** What ended the entry, in words. */
  endedBy: string | undefined;
  private checkedAt = moment();

  constructor(
    { tags, dependencies }: Basis,
    private readonly tagSource: Source,
  ) {
    this.tags = tags;
    this.dependencies = dependencies;
  }

  passes(): boolean {
    return this.checkedAt === moment() || this.passesAgain();
  }

  private passesAgain(): boolean {
    const { checkedAt, tagSource } = this;
    const tag = this.tags?.find((one) => tagSource.log.changed(one, checkedAt));
    this.endedBy ??= tag === undefined ? this.dependencies?.changedSince(checkedAt) : tagSource.describe(tag);
    if (this.endedBy !== undefined) return false;
    this.checkedAt = moment();
    return true;
  }
}

export const endedBy = (dependency: string): string => `a write to ${dependency} ended the entry`;
