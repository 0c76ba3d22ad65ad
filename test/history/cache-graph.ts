import type { Random } from './random.js';

const KEYS = [0, 1, 2];
const SHARED_TYPES = ['LOCAL', 'REMOTE', 'BOTH'] as const;

type CacheType = (typeof SHARED_TYPES)[number] | 'REQUEST';

export interface CacheSpec {
  readonly name: string;
  readonly type: CacheType;
  readonly isTagged: boolean;
  readonly isTracked: boolean;
  /** Its rows' tags come from `dependsOn`. Other loads may read them with no cached call, so writers name the tags. */
  readonly isTable: boolean;
  /** Its `syncLocal`. Without it, only the entries in Redis can follow its writes. */
  readonly isBroadcast: boolean;
  /** By key. */
  readonly entries: Entry[];
}

/** One key of one cache. */
export interface Entry {
  readonly index: number;
  readonly cache: CacheSpec;
  readonly key: number;
  readonly tag: string | undefined;
  /** The cached calls that its load makes. A call for several entries is a batch. */
  readonly calls: readonly (readonly Entry[])[];
  /** The rows that it is built from, at any depth. */
  readonly rows: readonly Row[];
}

/** An entry whose load reads one row of the source, and calls nothing. */
export type Row = Entry;

export const isRow = (entry: Entry) => entry.calls.length === 0;

/** The caches of a history, and which of them call which. */
export class CacheGraph {
  readonly caches: CacheSpec[] = [];
  readonly entries: Entry[] = [];
  /** The rows that no other entry is built from. They share their tags across caches. */
  readonly flat: Row[] = [];
  /** The entries that call others or are called. */
  readonly nested: Entry[] = [];
  /** The same, where every cache that calls another has `track`. */
  readonly tracked: Entry[] = [];

  constructor(private readonly random: Random) {}

  /** One cache of each type, with tags and without. */
  addFlatCaches() {
    for (const type of SHARED_TYPES)
      for (const isTagged of [false, true]) this.flat.push(...this.add('flat', type, isTagged).entries);
  }

  /** Three levels. Each type of page calls each type of item, and the seed decides the rest. */
  addNestedCaches() {
    const { random } = this;
    const first = this.entries.length;
    const items = SHARED_TYPES.map((type) => [this.add('item', type, false), this.add('item', type, true)]);
    items.push([this.add('item', 'REQUEST', false)]);
    const pages = SHARED_TYPES.flatMap((type) => {
      const inner = random.shuffle(items).map((ofOneType) => random.pick(ofOneType));
      return [this.add('page', type, false, inner.slice(0, 2)), this.add('page', type, true, inner.slice(2))];
    });
    const shuffled = random.shuffle(pages);
    for (const [index, type] of SHARED_TYPES.entries()) {
      const second = random.chance(50) ? shuffled[index + SHARED_TYPES.length] : random.pick(items.flat());
      this.add('site', type, random.chance(50), [shuffled[index], second]);
    }
    this.nested.push(...this.entries.slice(first));
  }

  /** Four levels, whose writers name only the lowest. Each type of page calls each type of item, and a table. */
  addTrackedCaches() {
    const { random } = this;
    const first = this.entries.length;
    const add = (level: string, type: CacheType, inner: CacheSpec[]) =>
      this.add(`tracked-${level}`, type, random.chance(30), inner, { isTracked: true });
    const item = (type: CacheType, isTagged: boolean) =>
      this.add('tracked-item', type, isTagged, [], {
        isTracked: random.chance(25),
        isBroadcast: type !== 'REMOTE' || isTagged,
      });
    const items = SHARED_TYPES.map((type) => [item(type, false), item(type, true)]);
    const tables = SHARED_TYPES.map((type) =>
      this.add('tracked-table', type, true, [], { isTracked: true, isTable: true }),
    );
    const pages = SHARED_TYPES.flatMap((type) => {
      const inner = random.shuffle([...items, tables]).map((ofOneKind) => random.pick(ofOneKind));
      return [add('page', type, inner.slice(0, 2)), add('list', type, inner.slice(2))];
    });
    const once = this.add('tracked-once', 'REQUEST', false, [random.pick(items.flat())]);
    // A cache with no `track` can stand in between only if its entries pass on what they read, as these do.
    const middle = random.shuffle([once, ...random.shuffle(pages).slice(0, 5)]);
    const sites = SHARED_TYPES.map((type, index) =>
      add('site', type, middle.slice(2 * index, 2 * index + 2)),
    );
    add('portal', random.pick(SHARED_TYPES), [random.pick(sites), random.pick(tables)]);
    this.tracked.push(...this.entries.slice(first));
  }

  /** Two levels over rows in PostgreSQL, which no writer names. Each type of page calls two types of item. */
  addDatabaseCaches() {
    const first = this.entries.length;
    const items = SHARED_TYPES.map((type) => this.add('sql-item', type, false, [], { isTracked: true }));
    for (const type of SHARED_TYPES)
      this.add('sql-page', type, false, this.random.shuffle(items).slice(0, 2), { isTracked: true });
    this.tracked.push(...this.entries.slice(first));
  }

  /** The row's own entry, and all those above it. */
  builtFrom(row: Row) {
    return this.entries.filter(({ rows }) => rows.includes(row));
  }

  /** The caches that a writer of the row has to name. */
  namedBy(row: Row) {
    if (this.tracked.includes(row)) return [row.cache];
    return [...new Set(this.builtFrom(row).map(({ cache }) => cache))];
  }

  private add(
    level: string,
    type: CacheType,
    isTagged: boolean,
    inner: CacheSpec[] = [],
    { isTracked = false, isTable = false, isBroadcast = true } = {},
  ) {
    const name = `${level}-${type}${isTagged ? '-tagged' : ''}`;
    const cache: CacheSpec = { name, type, isTagged, isTracked, isTable, isBroadcast, entries: [] };
    const offsets = inner.map(() => (this.random.chance(30) ? [0, 1] : [0]));
    for (const key of KEYS) {
      const calls = inner.map(({ entries }, call) =>
        offsets[call].map((offset) => entries[(key + offset) % KEYS.length]),
      );
      const rows = [...new Set(calls.flat().flatMap((called) => called.rows))];
      const tag = isTagged ? `${level === 'flat' ? 'group' : name}${key % 2}` : undefined;
      const entry = { index: this.entries.length, cache, key, tag, calls, rows };
      if (isRow(entry)) rows.push(entry);
      cache.entries.push(entry);
      this.entries.push(entry);
    }
    this.caches.push(cache);
    return cache;
  }
}
