import type { Queryable } from '../queryable.js';
import { parsePosition } from './position.js';
import { literal } from './quoting.js';
import { runReadCommitted } from './transaction.js';
import { HASH_LENGTH } from './trigger-sql.js';

export interface Change {
  transaction: string;
  /** The oid of the table that the statement named. */
  table: number;
  /** The hashes of the old and new values. Undefined stands for any row. */
  keys: readonly (readonly [column: string, hash: string])[] | undefined;
}

export interface Changes {
  position: string;
  /** Changes may have been missed, and none is listed. */
  isGap: boolean;
  changes: Change[];
}

type Answer = [
  position: string,
  entries: [transaction: string, table: number, keys: (string | null)[][] | null][] | null,
];

/** The log has a list for each old and new row, of a hash and a column's name for each value that isn't NULL. */
const parseKeys = (rows: (string | null)[][]): Change['keys'] =>
  [...new Set(rows.flat())].flatMap((key) =>
    key ? [[key.slice(HASH_LENGTH), key.slice(0, HASH_LENGTH)] as const] : [],
  );

/** What was committed after `since`. Rejects if nothing is installed. */
export async function readChanges(db: Queryable, since: string | undefined): Promise<Changes> {
  const from = parsePosition(since);
  const values = from ? `${literal(from.epoch)}, ${literal(from.snapshot)}` : 'NULL, NULL';
  const [row] = await runReadCommitted<{ answer: string }>(
    db,
    `SELECT method_cache.changes(${values}) AS answer`,
  );
  if (!row) throw new Error('method_cache.changes gave no answer.');
  const [position, entries] = JSON.parse(row.answer) as Answer;
  const changes = (entries ?? []).map(([transaction, table, keys]) => ({
    transaction,
    table,
    keys: keys ? parseKeys(keys) : undefined,
  }));
  return { position, isGap: entries === null, changes };
}

/** Deletes the changes that every live reader has had time to read. */
export async function prune(db: Queryable): Promise<void> {
  await runReadCommitted(db, 'SELECT method_cache.prune()');
}
