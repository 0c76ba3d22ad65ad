import type { Key } from '../keys/key.js';

/** A load's place in a table. */
export class Row<Load> {
  constructor(
    readonly key: Key,
    public load: Load | undefined,
  ) {}
}

/** The loads that one method's calls can join. */
export class LoadTable<Load> {
  /** Often only one load is under way, and a `Map` that keeps going from empty to one entry rebuilds itself. */
  private first: Row<Load> | undefined;
  /**
   * A `Map` keeps old entries in its discarded tables until a full collection. Rows are emptied, so that large
   * results don't stay with them: that took a fifth of the time of storing them.
   */
  private readonly others = new Map<Key, Row<Load>>();

  get(key: Key): Load | undefined {
    if (this.first?.key === key) return this.first.load;
    return this.others.size === 0 ? undefined : this.others.get(key)?.load;
  }

  /** Lists the load in place of any other for the key. */
  add(key: Key, load: Load): Row<Load> {
    const row = new Row(key, load);
    if (this.first ? this.first.key === key : this.others.size === 0) this.first = row;
    else this.others.set(key, row);
    return row;
  }

  remove(row: Row<Load>): void {
    row.load = undefined;
    if (this.first === row) this.first = undefined;
    else if (this.others.get(row.key) === row) this.others.delete(row.key);
  }
}
