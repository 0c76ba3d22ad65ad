import type { StoreCommand, StoreEntry, StoreRead } from './cache-store.js';

/*
 * Callers that all wait for one reply leave this process idle, and then Redis. In groups, each side works while
 * the other does. Groups also keep many large values from being in memory at once, which with 35 kB values costs
 * as much in garbage collection as all other work together.
 */

/** From this many callers on, two groups are faster than one. */
const MANY = 48;
/** The length from which a value is large, and the text that a group of large values holds. */
const LARGE = 4096;
const GROUP_OF_READS = 192 * 1024;
const GROUP_OF_FILLS = 96 * 1024;

/** How a `Batcher` breaks its callers into groups. */
export interface Pacing<Item, Result> {
  /** An item's share of a group. Whatever has been gathered goes out as soon as it makes a whole one. */
  shareOf(item: Item): number;
  /** Whether the items of one turn go out as two calls. */
  goesInHalves?(items: readonly Item[]): boolean;
  /** Sees the results of each call, and gives the places of those that wait for the event loop's next turn. */
  holdBack?(items: readonly Item[], results: readonly Result[]): number[] | undefined;
}

const isFill = (command: StoreCommand): command is StoreCommand & { op: 'set' } =>
  command.op === 'set' && !command.isWrite;

/** Writes are never broken up. Fills may be, since each is judged by its own stamp. */
export const FILL_PACING: Pacing<StoreCommand, string> = {
  shareOf: (command) =>
    isFill(command) && command.value.length >= LARGE ? command.value.length / GROUP_OF_FILLS : 0,
  goesInHalves: (commands) => commands.length >= MANY && commands.every(isFill),
};

/** The reads of one turn share one call, unless their values are large. Many hits are handed out in two halves. */
export class ReadPacing implements Pacing<StoreRead, StoreEntry> {
  /** For each space whose last hit was large, its share of a group. */
  private readonly shares = new Map<string, number>();

  shareOf({ space }: StoreRead): number {
    return this.shares.size === 0 ? 0 : (this.shares.get(space) ?? 0);
  }

  /** Misses are never held back, so that a `DataLoader` beneath their methods still sees them together. */
  holdBack(reads: readonly StoreRead[], entries: readonly StoreEntry[]): number[] | undefined {
    const hits: number[] = [];
    for (let place = 0; place < reads.length; place++) {
      const value = entries[place]?.value;
      if (typeof value !== 'string') continue;
      hits.push(place);
      if (value.length >= LARGE) this.shares.set(reads[place]!.space, value.length / GROUP_OF_READS);
      else if (this.shares.size > 0) this.shares.delete(reads[place]!.space);
    }
    return hits.length >= MANY ? hits.slice(hits.length >> 1) : undefined;
  }
}
