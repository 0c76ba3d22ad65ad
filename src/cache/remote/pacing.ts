import type { StoreCommand, StoreEntry, StoreRead } from './cache-store.js';
import { type EntrySizes, LARGE } from './entry-sizes.js';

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

/** Writes are never broken up. Fills may be, since each is judged by its own stamp. */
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
