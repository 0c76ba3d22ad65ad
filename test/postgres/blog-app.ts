import { AsyncResource } from 'node:async_hooks';
import { Cached } from 'nestjs-method-cache';
import { CachePostgresModule } from 'nestjs-method-cache/postgres';
import { Client, Pool } from 'pg';
import { leaveUnwatched } from '../../src/integrations/postgres/driver/pg-hooks.js';
import { closeApps, createApp } from '../support/app.js';
import { startPostgres, type TestDatabase, type TestPostgres } from '../support/postgres.js';

export const SCHEMA = `
  CREATE TABLE author (id int PRIMARY KEY, name text);
  CREATE TABLE article (id int PRIMARY KEY, author_id int REFERENCES author ON DELETE CASCADE, title text);
  CREATE INDEX ON article (author_id);
  INSERT INTO author SELECT id, 'old' FROM generate_series(1, 60) id;
  INSERT INTO article VALUES (1, 1, 'first'), (2, 2, 'second');`;

export const NAME = 'SELECT name FROM author WHERE id = $1';
export const RENAME = 'UPDATE author SET name = $2 WHERE id = $1';

/** Runs work outside any load or transaction of the test's. */
const outside = new AsyncResource('outside');
export const elsewhere = <T>(work: () => T): T => outside.runInAsyncScope(work);

/** Gives the file a PostgreSQL, and each test a database and apps whose cached methods run any SQL. */
export function useBlog() {
  const pools: Pool[] = [];
  const blog = {
    server: undefined as TestPostgres,
    database: undefined as TestDatabase,

    /** Runs SQL as another process would, unseen by the hooks. */
    async foreign(sql: string, values?: unknown[], url?: string) {
      const client = new Client(url ?? blog.database.url);
      leaveUnwatched(client);
      await client.connect();
      return client.query(sql, values).finally(() => client.end());
    },

    async start({ module = {}, postgres = {}, pool: poolOptions = {} }: Record<string, any> = {}) {
      const pool = new Pool({ connectionString: blog.database.url, ...poolOptions });
      pool.on('error', () => {});
      pools.push(pool);
      const loads = [];

      class Blog {
        @Cached({ name: 'query' })
        async query(sql, ...values) {
          loads.push(values[0] ?? sql);
          return (await pool.query(sql, values)).rows;
        }

        @Cached({ name: 'work', key: '#p0' })
        async work(key, load: () => Promise<any>) {
          loads.push(key);
          return load();
        }
      }
      const imports = [CachePostgresModule.forRoot({ url: blog.database.url, install: true, ...postgres })];
      const app = await createApp([Blog], module, { imports });
      const service = app.get(Blog);
      const name = async (id) => (await service.query(NAME, id))[0]?.name;
      return { ...app, pool, loads, service, name, feed: () => app.manager.health()[0].feed };
    },
  };

  beforeAll(async () => void (blog.server = await startPostgres()));
  beforeEach(async () => void (blog.database = await blog.server.createDatabase(SCHEMA)));
  afterEach(async () => {
    await closeApps();
    await Promise.all(pools.splice(0).map((pool) => pool.end()));
  });
  afterAll(() => blog.server.stop());
  return blog;
}
