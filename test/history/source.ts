import { type CacheGraph, type Entry, isRow, type Row } from './cache-graph.js';
import type { Versions } from './versions.js';

/** One operation of one node. A transaction is one operation. */
export interface Operation {
  readonly id: number;
  readonly transaction?: SourceTransaction;
}

/** What the caches hold: one revision of a row, or the values that an entry was built from, and how it got there. */
export interface Value {
  entry: number;
  key: number;
  tag: string | undefined;
  revision?: number;
  /** In the order of the entry's calls. */
  parts?: Value[];
  via: 'load' | 'update' | 'put';
  operation: number;
  /** Set if a transaction made the value: which one, and how it is going to end. */
  transaction: number | undefined;
  fate: SourceTransaction['fate'] | undefined;
}

/** A database transaction with snapshot isolation. */
export interface SourceTransaction {
  readonly id: number;
  readonly snapshot: readonly number[];
  readonly drafts: Map<Row, number>;
  readonly fate: 'commit' | 'rollback' | 'commit, then reject';
}

/** The database behind the caches. Each change is a revision, which gets its row's next version on commit. */
export class Source {
  readonly revisions: number[];
  readonly versions: number[];
  /** For each row, the versions of its recent revisions. */
  private readonly committed: Map<number, number>[];
  private lastRevision = 0;
  private lastTransaction = 0;

  constructor({ entries }: CacheGraph) {
    this.revisions = entries.map(() => 0);
    this.versions = entries.map(() => 0);
    this.committed = entries.map(() => new Map([[0, 0]]));
  }

  /** An entry that is no row is built from `parts`, or else straight from its rows. */
  read(entry: Entry, operation: Operation, via: Value['via'], parts?: Value[]): Value {
    const { id, transaction } = operation;
    const { index, key, tag, calls } = entry;
    const content = isRow(entry)
      ? { revision: transaction?.drafts.get(entry) ?? (transaction?.snapshot ?? this.revisions)[index] }
      : { parts: parts ?? calls.flat().map((inner) => this.read(inner, operation, via)) };
    const origin = { via, operation: id, transaction: transaction?.id, fate: transaction?.fate };
    return { entry: index, key, tag, ...content, ...origin };
  }

  isCurrent({ entry, revision, parts }: Value): boolean {
    return parts ? parts.every((part) => this.isCurrent(part)) : revision === this.revisions[entry];
  }

  /** Changes the rows, and gives the versions that this commits. */
  change(rows: readonly Row[], transaction?: SourceTransaction) {
    const drafts = transaction?.drafts ?? new Map<Row, number>();
    for (const row of rows) drafts.set(row, ++this.lastRevision);
    return this.commit(transaction ? new Map() : drafts);
  }

  begin(fate: SourceTransaction['fate']): SourceTransaction {
    return { id: ++this.lastTransaction, snapshot: [...this.revisions], drafts: new Map(), fate };
  }

  commit(drafts: SourceTransaction['drafts']) {
    const versions = this.versions.map(() => 0);
    for (const [{ index }, revision] of drafts) {
      this.revisions[index] = revision;
      this.committed[index].set(revision, (versions[index] = ++this.versions[index]));
    }
    return versions;
  }

  /** For a row in PostgreSQL, whose revisions are its versions. Gives the versions that this stands for. */
  noteCommitted({ index }: Row, version: number): Versions {
    this.committed[index].set(version, version);
    this.revisions[index] = this.versions[index] = Math.max(this.versions[index], version);
    return this.versions.map((_, row) => (row === index ? version : 0));
  }

  /** Undefined for a revision that was never committed, or has been forgotten. */
  versionOf({ entry, revision }: Value) {
    return this.committed[entry].get(revision);
  }

  forgetBefore(versions: Versions) {
    this.committed.forEach((known, row) => {
      for (const [revision, version] of known) {
        if (version >= (versions[row] ?? 0)) break;
        known.delete(revision);
      }
    });
  }
}
