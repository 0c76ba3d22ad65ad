import type { StoreCommand } from '../api/cache-store.js';

const MAX_KEYS_PER_SPACE = 10_000;
/** A lock beyond these stays until it expires. */
const MAX_UNLOCKS = 10_000;

/** The writes that a store missed. They are replayed as removals, which can't undo a newer write. */
export class Backlog {
  /** Undefined `keys` stand for the whole space. */
  private spaces = new Map<string, { keys: Set<string> | undefined; announce: boolean }>();

  /** Their tokens make them safe to repeat. Without them, other processes would wait for loads that are over. */
  private unlocks: StoreCommand[] = [];

  /** The number of writes. */
  get size(): number {
    let size = 0;
    for (const { keys } of this.spaces.values()) size += keys?.size ?? 1;
    return size;
  }

  /** Keeps the command if it is a write or an unlock. */
  add(command: StoreCommand): void {
    if (command.op === 'unlock' && this.unlocks.length < MAX_UNLOCKS) this.unlocks.push(command);
    if (command.op !== 'remove' && command.op !== 'clear' && !(command.op === 'set' && command.isWrite))
      return;
    let missed = this.spaces.get(command.space);
    if (!missed) this.spaces.set(command.space, (missed = { keys: new Set(), announce: false }));
    missed.announce ||= command.announce;
    if (command.op === 'clear' || (missed.keys?.add(command.key).size ?? 0) > MAX_KEYS_PER_SPACE)
      missed.keys = undefined;
  }

  /** Empties the backlog into the commands that replay it. */
  take(): StoreCommand[] {
    const { spaces } = this;
    this.spaces = new Map();
    const removals = [...spaces].flatMap(([space, { keys, announce }]): StoreCommand[] =>
      keys
        ? [...keys].map((key) => ({ op: 'remove', space, key, announce }))
        : [{ op: 'clear', space, keep: [], announce }],
    );
    return removals.concat(this.unlocks.splice(0));
  }
}
