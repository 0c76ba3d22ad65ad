import type { StoreCommand, StoreEntry, StoreRead } from '../api/cache-store.js';

/*
 * Callers that all wait for one reply leave this process idle, and then Redis. In groups, each side works while
 * the other does. Groups also keep many large values from being in memory at once, which with 35 kB values costs
 * as much in garbage collection as all other work together.
 */

/** From this many callers on, two groups are faster than one. */
const MANY = 48;
/** The text that a group of large values holds. */
const GROUP_OF_READS = 192 * 1024;
const GROUP_OF_FILLS = 96 * 1024;
/** Bounds the cost of expecting large values, where misses come. */
const MOST_GROUPS = 16;

/** The length from which a value is large. */
const LARGE = 4096;
const WEIGHT_OF_LATEST = 0.25;

/** How long an answer to expect from each space whose entries have been large of late. A miss counts as empty. */
export class EntrySizes {
  private readonly averages = new Map<string, number>();

  note(space: string, size: number): void {
    if (size < LARGE && this.averages.size === 0) return;
    const known = this.averages.get(space) ?? size;
    const average = known + WEIGHT_OF_LATEST * (size - known);
    if (average >= LARGE) this.averages.set(space, Math.round(average));
    else this.averages.delete(space);
  }

  /** The length of the large values that these reads are likely to bring. */
  expectedOf(reads: readonly { readonly space: string }[]): number {
    if (this.averages.size === 0) return 0;
    return reads.reduce((sum, { space }) => sum + (this.averages.get(space) ?? 0), 0);
  }
}

/** How a `Batcher` breaks its callers into groups. */
export interface Pacing<Item, Result> {
  /** An item's share of a group. Whatever has been gathered goes out as soon as it makes a whole one. */
  shareOf?(item: Item): number;
  /** In how many calls the gathered items go out. */
  callsFor(items: readonly Item[]): number;
  /** The places of the results that wait for the event loop's next turn, in order. */
  holdBack?(results: readonly Result[]): number[] | undefined;
}

const isFill = (command: StoreCommand): command is StoreCommand & { op: 'set' } =>
  command.op === 'set' && !command.isWrite;

/** Writes are never broken up. Fills may be, since each is checked against its own stamp. */
export const FILL_PACING: Pacing<StoreCommand, string> = {
  shareOf: (command) =>
    isFill(command) && command.value.length >= LARGE ? command.value.length / GROUP_OF_FILLS : 0,
  callsFor: (commands) => (commands.length >= MANY && commands.every(isFill) ? 2 : 1),
};

/** The reads of one turn share one call, unless their values are large. Many hits are handed out in two halves. */
export const readPacing = (sizes: EntrySizes): Pacing<StoreRead, StoreEntry> => ({
  callsFor: (reads) => Math.min(MOST_GROUPS, Math.ceil(sizes.expectedOf(reads) / GROUP_OF_READS)),

  /** Misses are never held back, so that a `DataLoader` beneath their methods still sees them together. */
  holdBack(entries) {
    if (entries.length < MANY) return undefined;
    const hits = [...entries.keys()].filter((place) => entries[place]?.value !== undefined);
    return hits.length >= MANY ? hits.slice(hits.length >> 1) : undefined;
  },
});
