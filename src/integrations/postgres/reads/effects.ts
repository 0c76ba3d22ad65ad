import type { Kind, Term } from './values.js';

/** One occurrence of a table. Any one of `keys` covers all its rows that matter, and the likely best comes first. */
export interface TableRead {
  family: string;
  keys: { column: string; kind: Kind; terms: readonly Term[] }[];
}

/** What a shape of statement reads and writes, whatever its values. */
export class Effects {
  readonly reads: TableRead[] = [];
  readsAny = false;
  readonly writes = new Set<string>();
  writesAny = false;
  obstacle: string | undefined;
  isUnknown = false;
  /** The relations that it reads by an unqualified name, which a temporary table can hide. */
  readonly unqualified = new Set<string>();
  /** The relations that it creates and that may be temporary. */
  readonly temporary: string[] = [];

  static ofUnreadable(obstacle: string): Effects {
    return Object.assign(new Effects(), { obstacle, writesAny: true });
  }
}
