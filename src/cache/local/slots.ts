import type { Key } from '../keys/key.js';

/** Stands for no value, since `undefined` can be cached. */
export const MISS = Symbol('miss');

/** A column with room for `length` slots, and the contents of `column`. */
export function widened<Column extends Int32Array | Uint16Array | Float64Array>(
  column: Column,
  length: number,
): Column {
  const wider = new (column.constructor as new (length: number) => Column)(length);
  wider.set(column);
  return wider;
}

/**
 * Numbers the entries of a local tier. Each field of an entry is a column that is indexed by that number, which
 * takes a third of the memory of an object for each. Slot 0 is never given out.
 */
export class Slots {
  readonly byKey = new Map<Key, number>();
  /** Undefined in a free slot. */
  readonly keys: (Key | undefined)[] = [undefined];
  readonly held: unknown[] = [undefined];
  expiresAt = new Float64Array(0);
  private readonly free: number[] = [];

  constructor(private readonly limit: number) {}

  /** The length that a column needs. */
  get capacity(): number {
    return this.expiresAt.length;
  }

  take(key: Key): number {
    const slot = this.free.pop() ?? this.keys.length;
    if (slot >= this.capacity)
      this.expiresAt = widened(this.expiresAt, Math.min(this.limit + 1, 2 * slot + 14));
    this.keys[slot] = key;
    this.held[slot] = undefined;
    this.byKey.set(key, slot);
    return slot;
  }

  release(slot: number): void {
    this.byKey.delete(this.keys[slot]!);
    this.keys[slot] = this.held[slot] = undefined;
    this.free.push(slot);
  }
}
