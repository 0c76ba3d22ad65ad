import type * as Pg from 'pg';
import { startPostgres, type TestPostgres } from '../support/postgres.js';
import { type Relay, startRelay } from '../support/relay.js';
import type { Row } from './cache-graph.js';
import type { Random } from './random.js';

const LOCK_NOT_AVAILABLE = '55P03';
/** A frozen node may hold a row's lock, and the writers of other nodes must not all end up behind it. */
const POOL = { max: 4, idleTimeoutMillis: 0, options: '-c lock_timeout=100' };

const tableOf = ({ cache }: Row) => `item_${cache.type.toLowerCase()}`;

/** The PostgreSQL of a history. Each row has its version in a column. */
export class Database {
  private constructor(
    private readonly server: TestPostgres,
    private readonly url: string,
  ) {}

  static async start(rows: readonly Row[]) {
    const tables = [...new Set(rows.map(tableOf))];
    const schema = [
      ...tables.map((table) => `CREATE TABLE ${table} (id integer PRIMARY KEY, version integer NOT NULL)`),
      ...rows.map((row) => `INSERT INTO ${tableOf(row)} VALUES (${row.key}, 0)`),
    ];
    const server = await startPostgres();
    try {
      return new Database(server, (await server.createDatabase(schema.join(';'))).url);
    } catch (error) {
      await server.stop();
      throw error;
    }
  }

  async connect() {
    const [feedRelay, poolRelay] = [await startRelay(this.server.port), await startRelay(this.server.port)];
    return new DatabaseLink(feedRelay, poolRelay, ({ port }) =>
      this.url.replace(`:${this.server.port}/`, `:${port}/`),
    );
  }

  stop() {
    return this.server.stop();
  }
}

/** One node's way to the database. */
export class DatabaseLink {
  /** The library hooks the classes of `pg`, so a shared copy would show each node the queries of all. */
  readonly pg: typeof Pg;
  readonly feedUrl: string;
  private readonly pool: Pg.Pool;

  constructor(
    readonly feedRelay: Relay,
    /** Only a freeze holds it up, so the outcome of every commit is known. */
    readonly poolRelay: Relay,
    urlThrough: (relay: Relay) => string,
  ) {
    let pg: typeof Pg;
    jest.isolateModules(() => void (pg = jest.requireActual('pg')));
    this.pg = pg;
    this.feedUrl = urlThrough(feedRelay);
    this.pool = new pg.Pool({ connectionString: urlThrough(poolRelay), ...POOL });
    // A client that is closing may yet lose its relay.
    this.pool.on('error', () => {});
  }

  /** Gives the versions of rows of one table. Some reads depend on those rows, and some on the whole table. */
  async read(rows: readonly Row[], random: Random): Promise<number[]> {
    const select = `SELECT id, version FROM ${tableOf(rows[0])}`;
    const found = await (random.chance(80)
      ? this.pool.query(`${select} WHERE id = ANY($1)`, [rows.map(({ key }) => key)])
      : this.pool.query(select));
    return rows.map(({ key }) => found.rows.find(({ id }) => id === key).version);
  }

  /** Raises the row's version in one statement. Gives the new version, or undefined if the row is locked. */
  update(row: Row, client: Pg.Pool | Pg.PoolClient = this.pool): Promise<number | undefined> {
    const sql = `UPDATE ${tableOf(row)} SET version = version + 1 WHERE id = $1 RETURNING version`;
    return client.query(sql, [row.key]).then(
      ({ rows }) => rows[0].version,
      (error) => (error.code === LOCK_NOT_AVAILABLE ? undefined : Promise.reject(error)),
    );
  }

  /** The same in a transaction, which ends after `pause`. It gives undefined after a rollback too. */
  async updateInTransaction(row: Row, end: 'COMMIT' | 'ROLLBACK', pause: () => Promise<void>) {
    const client = await this.pool.connect();
    try {
      await client.query('BEGIN');
      const version = await this.update(row, client);
      await pause();
      const { command } = await client.query(end);
      return command === 'COMMIT' ? version : undefined;
    } finally {
      client.release();
    }
  }

  async stop() {
    await this.pool.end();
    await Promise.all([this.feedRelay.stop(), this.poolRelay.stop()]);
  }
}
