import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Client } from 'pg';
import {
  install,
  readWatched,
  uninstall,
  writeMigration,
} from '../../src/integrations/postgres/database/index.js';
import { Selection } from '../../src/integrations/postgres/selection.js';
import { ALL, change, follow, POSTS, usePostgres, watched } from './database-support.js';

const { connect, create, installed, stranger } = usePostgres(['wal_level=logical']);
const fingerprintOf = async (db: Client) => (await readWatched(db))?.fingerprint;

async function catalogOf(db: Client, columns = 'oid, xmin::text') {
  const catalogs = ['pg_namespace', 'pg_class', 'pg_proc', 'pg_trigger', 'pg_type', 'pg_default_acl'];
  const selects = catalogs.map((name) => `SELECT ${columns} FROM ${name} WHERE oid >= 16384`);
  return (await db.query(`${selects.join(' UNION ALL ')} ORDER BY 1`)).rows;
}

describe('install', () => {
  it('changes nothing the second time', async () => {
    const { db } = await installed();
    const before = [await catalogOf(db), await fingerprintOf(db)];
    await install(db, ALL);
    await db.query(await writeMigration(db, ALL));
    expect([await catalogOf(db), await fingerprintOf(db)]).toEqual(before);
  });

  it('is safe from ten connections at once, and so is their first read', async () => {
    const { db, url } = await create(`${POSTS} CREATE TABLE tag (name text UNIQUE)`);
    const clients = await Promise.all(Array.from({ length: 10 }, () => connect(url)));
    const results = await Promise.all(clients.map((client) => install(client, ALL)));
    expect(results.flatMap(({ problems }) => problems)).toEqual([]);
    const readers = await Promise.all(clients.map((client) => follow(client)));
    await Promise.all(readers.map((next) => next()));
    await db.query("INSERT INTO tag VALUES ('a')");
    for (const next of readers) expect(await next()).toEqual([change('tag', [['name', 'a']])]);
  }, 30_000);

  it('keeps no state in a session, as a pooler requires', async () => {
    const { db, query, url } = await create(POSTS);
    const pooled = { query: async (text: string) => (await connect(url)).query(text) as Promise<any> };
    await install(pooled, ALL);
    expect(await watched(db)).toEqual({ post: ['author', 'id'] });
    expect(await query("SELECT FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]);
  });

  it('gives up on a busy table, and does the others', async () => {
    const { db, url } = await create(`${POSTS} CREATE TABLE tag (a int)`);
    const busy = await connect(url);
    await busy.query('BEGIN; INSERT INTO post VALUES (1)');
    expect((await install(db, ALL)).problems).toEqual([
      expect.stringMatching(/public\.post .* holds a lock/),
    ]);
    expect(await watched(db)).toEqual({ tag: [] });
    await busy.query('COMMIT');
    expect((await install(db, ALL)).problems).toEqual([]);
  }, 30_000);

  it('follows the selection, new partitions and new indexes', async () => {
    const { db } = await installed(`${POSTS} CREATE TABLE whole (id int) PARTITION BY LIST (id)`);
    await db.query(
      `CREATE TABLE part (id int); ALTER TABLE whole ATTACH PARTITION part DEFAULT; CREATE INDEX ON whole (id)`,
    );
    expect(await watched(db)).toEqual({ post: ['author', 'id'], whole: [] });
    await install(db, new Selection(['public.wh*']));
    expect(await watched(db)).toEqual({ whole: ['id'], part: ['id'] });
    await install(db, new Selection(undefined, ['whole', 'part']));
    expect(await watched(db)).toEqual({ post: ['author', 'id'] });
    expect((await db.query("SELECT FROM pg_proc WHERE proname ~ '^log_[0-9a-f]{16}$'")).rowCount).toBe(1);
  });

  it("leaves out foreign tables, their parents and other roles' tables, even for a superuser", async () => {
    const { db, name, superuserUrl } = await installed(
      `${POSTS} CREATE TABLE whole (id int) PARTITION BY LIST (id)`,
    );
    const admin = await connect(superuserUrl);
    await admin.query(`CREATE TABLE theirs (a int); CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w;
      CREATE FOREIGN TABLE far PARTITION OF whole DEFAULT SERVER s; ALTER TABLE far OWNER TO ${name}`);
    expect((await install(admin, ALL)).problems).toEqual([
      'public.far is not watched, since it is a foreign table.',
      'public.theirs is not watched, since the role that installs does not own it.',
      'public.whole is not watched, since its child public.far is a foreign table.',
    ]);
    expect(await watched(db)).toEqual({ post: ['author', 'id'] });
  });

  it('works under a publication of all tables, and leaves out the tables of a subscription', async () => {
    const [source, target] = [await installed(), await installed()];
    const [publisher, subscriber] = [await connect(source.superuserUrl), await connect(target.superuserUrl)];
    await publisher.query('CREATE PUBLICATION everything FOR ALL TABLES');
    await source.db.query('INSERT INTO post VALUES (1); DELETE FROM method_cache.state');
    expect(await source.next()).toBe('gap');
    await subscriber.query(`CREATE SUBSCRIPTION s CONNECTION '${source.superuserUrl}' PUBLICATION everything
      WITH (enabled = false, create_slot = false, slot_name = NONE)`);
    expect(await watched(target.db)).toEqual({});
    expect((await install(target.db, ALL)).problems).toEqual([expect.stringContaining('subscription')]);
  });

  it("leaves alone a newer version, another role's install and a user's schema of our name", async () => {
    const database = await installed();
    const { db } = database;
    const { other } = await stranger(database);
    expect(await install(other, ALL)).toEqual({ problems: [] });
    await expect(uninstall(other)).rejects.toThrow(`belongs to the role ${database.name}`);

    await db.query(
      "CREATE OR REPLACE FUNCTION method_cache.installed_version() RETURNS int LANGUAGE sql AS 'SELECT 2'",
    );
    const before = await catalogOf(db);
    expect((await install(db, new Selection(['none']))).problems).toEqual([
      expect.stringContaining('version 2'),
    ]);
    await expect(uninstall(db)).rejects.toThrow('version 2');
    expect([await catalogOf(db), await readWatched(db)]).toEqual([before, undefined]);

    const taken = await create('CREATE SCHEMA method_cache; CREATE TABLE method_cache.mine (a int)');
    await expect(install(taken.db, ALL)).rejects.toThrow('did not install');
    await expect(uninstall(taken.db)).rejects.toThrow('did not install');
  });

  it('works with a database that version 1 installed', async () => {
    const { db } = await create(POSTS);
    await db.query(readFileSync(join(__dirname, 'fixtures/version-1.sql'), 'utf8'));
    const next = await follow(db);
    await db.query('INSERT INTO post VALUES (1, 7)');
    expect(await next()).toEqual([
      change('post', [
        ['id', 1],
        ['author', 7],
      ]),
    ]);
    expect(await install(db, ALL)).toEqual({ problems: [] });
    expect(await watched(db)).toEqual({ post: ['author', 'id'] });
  });
});

describe("users' migrations", () => {
  it('change the fingerprint by disabling a trigger, even for a moment', async () => {
    const { db } = await installed();
    const before = await fingerprintOf(db);
    await db.query(
      'ALTER TABLE post DISABLE TRIGGER method_cache_update, ENABLE ALWAYS TRIGGER method_cache_update',
    );
    expect(await fingerprintOf(db)).not.toBe(before);
    for (const sql of [
      'ALTER TABLE post ENABLE TRIGGER USER',
      'DROP TRIGGER method_cache_truncate ON post',
    ]) {
      await db.query(sql);
      expect(await watched(db)).toEqual({});
      await install(db, ALL);
      expect(await watched(db)).toEqual({ post: ['author', 'id'] });
    }
  });

  it('rename and drop tables and schemas with no CASCADE', async () => {
    const { db, next } = await installed('CREATE SCHEMA s; CREATE TABLE s.a (id int PRIMARY KEY)');
    await db.query('ALTER TABLE s.a RENAME TO b; INSERT INTO s.b VALUES (1)');
    expect(await next()).toEqual([change('b', [['id', 1]])]);
    await db.query('DROP TABLE s.b; DROP SCHEMA s');
    expect(await watched(db)).toEqual({});
  });
});

describe('uninstall', () => {
  it('leaves the catalog as it was, and is safe to run twice', async () => {
    const { db, superuserUrl } = await create(`${POSTS} CREATE TABLE given (a int)`);
    const before = await catalogOf(db, 'oid');
    await install(db, ALL);
    await (await connect(superuserUrl)).query('ALTER TABLE given OWNER TO postgres');
    await uninstall(db);
    await uninstall(db);
    expect([await catalogOf(db, 'oid'), await readWatched(db)]).toEqual([before, undefined]);
  });
});
