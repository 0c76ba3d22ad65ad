import type { FeedHealth } from './api/stats.js';
import type { Key } from './keys/key.js';
import type { RemoteArea } from './remote/remote-area.js';
import type { RemoteAreas } from './remote/remote-areas.js';
import type { Mask } from './storage/frames.js';
import type { JointWrites } from './storage/joint-writes.js';
import type { Sources } from './storage/sources.js';
import type { Storage } from './storage/storage.js';

/** Longer than any source keeps its changes. */
const POSITION_LIFE = 30 * 86_400_000;

/** What the caches of one app offer to a feed: something that reads a source's changes, and turns them into tags. */
export class FeedPort {
  /** Set by the feed. */
  health: (() => FeedHealth) | undefined;
  private readonly areas: readonly RemoteArea[];
  private readonly hold: Mask = { hidesKey: (storage) => (storage as Storage).recordsReads };

  constructor(
    private readonly remote: RemoteAreas,
    private readonly jointWrites: JointWrites,
    private readonly sources: Sources,
    /** The masks that hold for every caller. */
    readonly masks: Set<Mask>,
  ) {
    this.areas = [...remote.byName.values()];
  }

  /** Whether the broadcasts of other processes are arriving. */
  get isHearing(): boolean {
    return this.remote.hearing.isTrusted;
  }

  /** Keeps tracked caches from hitting or storing, until `release`. A feed starts after the manager does. */
  holdTrackedCaches(): void {
    this.masks.add(this.hold);
  }

  release(): void {
    this.masks.delete(this.hold);
  }

  /** Ends the tracked entries that depend on the tags, outside any transaction. Says whether every store has it. */
  async invalidate(tags: readonly Key[]): Promise<boolean> {
    await this.jointWrites.removeTags(tags)?.done;
    return this.remote.links.every((link) => link.isUp);
  }

  /** Resolves once no strict local tier can serve what the invalidations so far have ended. */
  confirmed(): Promise<unknown> | undefined {
    return this.jointWrites.tagsConfirmed();
  }

  /** For tags that another process has invalidated: makes sure that this one knows. */
  async catchUpWith(tags: readonly Key[]): Promise<void> {
    const { hearing } = this.remote;
    if (!hearing.canCatchUp || !(await hearing.catchUp())) this.sources.tags.log.recordEach(tags);
  }

  /** How far some process has applied the feed to the stores. Undefined unless they all say the same. */
  async readPosition(feed: string): Promise<string | undefined> {
    const found = await Promise.all(
      this.areas.map(({ link, feedSpace }) => link.read({ space: feedSpace, key: feed, withLife: false })),
    );
    return found.every((one) => one?.value === found[0]?.value) ? found[0]?.value : undefined;
  }

  writePosition(feed: string, value: string): Promise<unknown> {
    const entry = {
      key: feed,
      value,
      life: POSITION_LIFE,
      since: undefined,
      isWrite: false,
      announce: false,
    };
    return Promise.all(
      this.areas.map(({ link, feedSpace }) => link.execute({ op: 'set', space: feedSpace, ...entry })),
    );
  }
}
