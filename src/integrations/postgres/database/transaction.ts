import type { Queryable } from '../queryable.js';

/**
 * Runs a statement in a transaction of its own, in one round trip. The role's default isolation level is set aside:
 * a SERIALIZABLE read of the log could make users' writes fail.
 */
export async function runReadCommitted<Row>(db: Queryable, statement: string): Promise<Row[]> {
  const result = await db.query<Row>(
    `SET TRANSACTION ISOLATION LEVEL READ COMMITTED, READ WRITE; ${statement}`,
  );
  // `pg` answers several statements with a list of results.
  return [result].flat().at(-1)?.rows ?? [];
}
