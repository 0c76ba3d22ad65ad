/** One connection of ours. Nothing may rely on session state, since it can go through PgBouncer. */
export interface Queryable {
  query<Row>(text: string, values?: unknown[]): Promise<{ rows: Row[] }>;
}
