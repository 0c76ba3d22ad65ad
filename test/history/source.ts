const KEYS = [0, 1, 2];

export const CACHES = (['LOCAL', 'REMOTE', 'BOTH'] as const).flatMap((type) =>
  [false, true].map((isTagged) => ({ name: isTagged ? `${type}-tagged` : type, type, isTagged })),
);

export type CacheSpec = (typeof CACHES)[number];

export const ROWS = CACHES.flatMap((cache) =>
  KEYS.map((key) => ({ cache, key, tag: cache.isTagged ? `group${key % 2}` : undefined })),
).map((row, index) => ({ ...row, index }));

export type Row = (typeof ROWS)[number];

export const rowsOf = (cache: CacheSpec) => ROWS.filter((row) => row.cache === cache);

/** One operation of one node. A transaction is one operation. */
export interface Operation {
  readonly id: number;
  readonly transaction?: SourceTransaction;
}

/** What the caches hold: one revision of a row, and how it got there. */
export interface Value {
  row: number;
  key: number;
  tag: string | undefined;
  revision: number;
  via: 'load' | 'update' | 'put';
  operation: number;
  /** Set if a transaction made the value: how that is going to end. */
  fate: SourceTransaction['fate'] | undefined;
}

/** A database transaction with snapshot isolation. */
export interface SourceTransaction {
  readonly snapshot: readonly number[];
  readonly drafts: Map<Row, number>;
  readonly fate: 'commit' | 'rollback' | 'commit, then reject';
}

/** The database behind the caches. Each change is a revision, which gets its row's next version on commit. */
export class Source {
  readonly revisions = ROWS.map(() => 0);
  readonly versions = ROWS.map(() => 0);
  /** For each row, the versions of its recent revisions. */
  private readonly committed = ROWS.map(() => new Map([[0, 0]]));
  private lastRevision = 0;

  read(row: Row, { id, transaction }: Operation, via: Value['via']): Value {
    const revision = transaction?.drafts.get(row) ?? (transaction?.snapshot ?? this.revisions)[row.index];
    return {
      row: row.index,
      key: row.key,
      tag: row.tag,
      revision,
      via,
      operation: id,
      fate: transaction?.fate,
    };
  }

  /** Changes the rows, and gives the versions that this commits. */
  change(rows: readonly Row[], transaction?: SourceTransaction) {
    const drafts = transaction?.drafts ?? new Map<Row, number>();
    for (const row of rows) drafts.set(row, ++this.lastRevision);
    return this.commit(transaction ? new Map() : drafts);
  }

  begin(fate: SourceTransaction['fate']): SourceTransaction {
    return { snapshot: [...this.revisions], drafts: new Map(), fate };
  }

  commit(drafts: SourceTransaction['drafts']) {
    const versions = ROWS.map(() => 0);
    for (const [{ index }, revision] of drafts) {
      this.revisions[index] = revision;
      this.committed[index].set(revision, (versions[index] = ++this.versions[index]));
    }
    return versions;
  }

  /** Undefined for a revision that was never committed, or has been forgotten. */
  versionOf({ row, revision }: Value) {
    return this.committed[row].get(revision);
  }

  forgetBefore(versions: readonly number[]) {
    this.committed.forEach((known, row) => {
      for (const [revision, version] of known) {
        if (version >= versions[row]) break;
        known.delete(revision);
      }
    });
  }
}
