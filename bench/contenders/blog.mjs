// The database and the app of the postgres section.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { requireFromRoot } from '../harness/root.mjs';

const { Client, Pool } = requireFromRoot('pg');
const { bin } = requireFromRoot('./package.json');
const COMMAND = fileURLToPath(new URL(`../../${bin['nestjs-method-cache']}`, import.meta.url));

export const ARTICLES = 2000;
export const AUTHORS = 200;
export const CLIENTS = 16;
/** It has the shape and the rows of `article`, and no triggers. */
export const IGNORED_TABLE = 'draft';

const tableOf = (name) => `
  CREATE TABLE ${name} (id int PRIMARY KEY, author_id int NOT NULL, title text NOT NULL, body text NOT NULL, revision int NOT NULL);
  CREATE INDEX ON ${name} (author_id);
  INSERT INTO ${name} SELECT id, id % ${AUTHORS}, 'Article ' || id, repeat('Some words. ', 25), 0
  FROM generate_series(0, ${ARTICLES - 1}) id;
  ANALYZE ${name};`;

async function runOnce(url, sql) {
  const client = new Client(url);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

async function createDatabase(serverUrl, hasTriggers) {
  const name = `blog${process.pid}`;
  const url = new URL(name, serverUrl).href;
  await runOnce(serverUrl, `CREATE DATABASE ${name}`);
  await runOnce(url, tableOf('article') + tableOf(IGNORED_TABLE));
  if (hasTriggers)
    execFileSync(process.execPath, [COMMAND, 'postgres', 'install', '--url', url, '--ignore', IGNORED_TABLE]);
  return url;
}

const queriesOn = (pool) => ({
  article: async (id) => (await pool.query('SELECT * FROM article WHERE id = $1', [id])).rows[0],
  byAuthor: async (id) =>
    (await pool.query('SELECT id, title, revision FROM article WHERE author_id = $1 ORDER BY id', [id])).rows,
  revise: (id, table = 'article') =>
    pool.query(`UPDATE ${table} SET revision = revision + 1 WHERE id = $1`, [id]),
});

const INVALIDATIONS = {
  'by-hand': [
    { name: 'article', key: ({ args }) => args[0] },
    { name: 'byAuthor', key: ({ args }) => args[0] % AUTHORS },
  ],
  'by-table': [
    { name: 'article', allEntries: true },
    { name: 'byAuthor', allEntries: true },
  ],
};

async function bootBlog(queries, caching, url) {
  const { bootApp, currentBuild, decorate } = await import('./nest.mjs');
  const { Cached, CacheInvalidateContainer, CacheManager } = currentBuild();
  class Blog {
    async article(id) {
      return queries.article(id);
    }
    async byAuthor(id) {
      return queries.byAuthor(id);
    }
    /** Its key is the turn, so that no call is a hit. */
    async inTurn(turn) {
      return queries.article(turn % ARTICLES);
    }
    async revise(id, table) {
      return queries.revise(id, table);
    }
  }
  for (const name of ['article', 'byAuthor', 'inTurn'])
    decorate(Blog, name, Cached({ name, key: ({ args }) => args[0] }));
  if (INVALIDATIONS[caching]) decorate(Blog, 'revise', CacheInvalidateContainer(INVALIDATIONS[caching]));
  const imports = [];
  if (caching === 'postgres') {
    const { CachePostgresModule } = requireFromRoot('nestjs-method-cache/postgres');
    imports.push(CachePostgresModule.forRoot({ url, ignore: [IGNORED_TABLE] }));
  }
  const options = { defaults: { cacheType: 'LOCAL', localLimit: ARTICLES } };
  const app = await bootApp([Blog], options, ['warn', 'error'], currentBuild(), imports);
  return { blog: app.get(Blog), manager: app.get(CacheManager) };
}

/**
 * Makes a database for this process. `caching` is `postgres`, `by-hand` or `by-table`. Without it, `blog` is the
 * bare `queries`, and the library is not loaded.
 */
export async function openBlog({ serverUrl, caching, clients, hasTriggers = caching === 'postgres' }) {
  const url = await createDatabase(serverUrl, hasTriggers);
  const pool = new Pool({ connectionString: url, max: clients, idleTimeoutMillis: 0 });
  const queries = queriesOn(pool);
  return { pool, queries, ...(caching ? await bootBlog(queries, caching, url) : { blog: queries }) };
}
