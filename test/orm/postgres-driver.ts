import { startPostgres, type TestPostgres } from '../support/postgres.js';
import { FAILS_AT_COMMIT, type OrmDriver, ROWS_SCHEMA } from './driver.js';

type Queries = Omit<OrmDriver, 'connect' | 'close' | 'nest' | 'insert' | 'spoilCommit'>;

/** A driver for a client that is one provider, on a server of its own. `open` makes the client. */
export function postgresDriver<Client>(
  open: (url: string) => Client | Promise<Client>,
  close: (client: Client) => Promise<unknown>,
  queriesOf: (client: () => Client) => Queries,
  moreSchema = '',
): OrmDriver {
  let server: TestPostgres;
  let database: Awaited<ReturnType<TestPostgres['createDatabase']>>;
  let client: Client;
  const queries = queriesOf(() => client);
  return {
    ...queries,
    async connect() {
      server = await startPostgres();
      database = await server.createDatabase(ROWS_SCHEMA + moreSchema);
      client = await open(database.url);
    },
    async close() {
      if (client) await close(client);
      await server.stop();
    },
    nest: () => ({ providers: [{ provide: 'client', useValue: client }] }),
    insert: (id, name) => database.query('INSERT INTO items VALUES ($1, $2)', [id, name]),
    spoilCommit: (id, tx) => queries.write(id, FAILS_AT_COMMIT, tx),
  };
}
