import type { Key } from '../keys/key.js';
import type { RemoteArea } from '../remote/remote-area.js';
import type { WriteLog } from './write-log.js';

/** Enough for cached calls that nest four levels deep. */
const MOST_REPEATS = 3;

function allOf(waits: (Promise<unknown> | undefined)[]): Promise<unknown> | undefined {
  const due = waits.filter((wait) => wait !== undefined);
  return due.length > 1 ? Promise.all(due) : due[0];
}

/** What one write does to one cache, or to tags. It is under way from the start. */
export interface WritePart {
  /** Resolves when the store has it or has failed, with whether it took just one call. Undefined with no store. */
  readonly done: Promise<boolean> | undefined;
  /** How many levels of nested calls it may concern. */
  readonly levels: number;
  /** Until it is done, this process may still read the old entries from the store. */
  readonly isRemote: boolean;
  /** Writes again in this process, over whatever was loaded since. */
  repeatHere(): void;
  /** Gives what does the same everywhere. */
  prepareRepeat(): Promise<() => Promise<unknown>>;
  /** Once it is done: resolves when the lease holders have dropped their copies. Undefined if there is no wait. */
  confirmed(): Promise<unknown> | undefined;
}

/**
 * Makes the parts of a write act as one. If a page is removed before the product that it shows, a reader can
 * rebuild it from the old product in between. A single Redis applies all parts in one script. Anywhere else the
 * parts are repeated once all are done, and each repeat puts one more level right.
 */
export class JointWrites {
  constructor(
    private readonly tagLog: WriteLog,
    private readonly areas: readonly RemoteArea[],
    /** Whether the commands of one turn of the event loop apply in one step. */
    private readonly isAtomic: () => boolean,
  ) {}

  removeTags(tags: readonly Key[]): WritePart | undefined {
    if (tags.length === 0) return undefined;
    const { tagLog, areas } = this;
    const repeatHere = (): void => tagLog.recordEach(tags);
    const repeat = (): Promise<boolean> =>
      Promise.all(areas.map((area) => area.removeTags(tags))).then(() => (repeatHere(), true));
    const isRemote = areas.length > 0;
    repeatHere();
    // One of them is `ANY_TAG`.
    return {
      done: isRemote ? repeat() : undefined,
      levels: Math.min(tags.length - 1, 2),
      isRemote,
      repeatHere,
      prepareRepeat: () => Promise.resolve(repeat),
      confirmed: () => this.tagsConfirmed(),
    };
  }

  /** Resolves when the lease holders have heard of the tags that were removed so far. */
  tagsConfirmed(): Promise<unknown> | undefined {
    return allOf(this.areas.map((area) => area.confirmed(area.tagSpace)));
  }

  /** Resolves once the write holds everywhere. Unless it `isAwaited`, it doesn't wait for lease holders. */
  async complete(given: readonly (WritePart | undefined)[], isAwaited = true): Promise<void> {
    const parts = given.filter((part) => part !== undefined);
    if (!parts.some(({ done }) => done !== undefined)) return;
    const tookOneCall = await Promise.all(parts.map(({ done }) => done ?? Promise.resolve(true)));
    const levels = parts.reduce((sum, part) => sum + part.levels, 0);
    if (levels > 1) await this.repeat(parts, tookOneCall, levels);
    const confirmed = isAwaited && allOf(parts.map((part) => part.confirmed()));
    if (confirmed) await confirmed;
  }

  private async repeat(parts: WritePart[], tookOneCall: boolean[], levels: number): Promise<void> {
    const isAtomic = this.isAtomic();
    const late = parts.filter((_, index) => !tookOneCall[index]);
    const due = isAtomic
      ? parts.filter((part) => late.some((other) => other !== part || part.levels > 1))
      : parts;
    for (
      let rounds = isAtomic ? 1 : Math.min(levels - 1, MOST_REPEATS);
      rounds > 0 && due.length > 0;
      rounds--
    ) {
      const repeats = await Promise.all(due.map((part) => part.prepareRepeat()));
      await Promise.all(repeats.map((repeat) => repeat()));
    }
    if (parts.some(({ isRemote }) => isRemote)) for (const part of parts) part.repeatHere();
  }
}
