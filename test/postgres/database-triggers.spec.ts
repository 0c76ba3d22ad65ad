import { install, readWatched } from '../../src/integrations/postgres/database/index.js';
import { ALL, change, follow, POSTS, usePostgres, watched } from './database-support.js';

const { connect, create, installed, stranger } = usePostgres();
const post = (id: number, ...authors: number[]) =>
  change('post', [['id', id], ...authors.map((author): [string, number] => ['author', author])]);

describe('what the triggers log', () => {
  it('logs the old and new values of indexed columns, and no NULL', async () => {
    const { db, next } = await installed();
    await db.query('INSERT INTO post VALUES (1, 7)');
    expect(await next()).toEqual([post(1, 7)]);
    await db.query('UPDATE post SET author = 8');
    expect(await next()).toEqual([post(1, 7, 8)]);
    await db.query('INSERT INTO post VALUES (1) ON CONFLICT (id) DO UPDATE SET author = NULL');
    expect(await next()).toEqual([post(1, 8)]);
    await db.query('DELETE FROM post');
    expect(await next()).toEqual([post(1)]);
  });

  it('hashes canonical text, and only of types whose equal values have equal text', async () => {
    const { db, next } = await installed(`
      CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      CREATE TABLE t (a int2, b int8, c uuid, d varchar(9), e text COLLATE loose, f numeric, g char(3), h int);
      CREATE INDEX ON t (a, b, c, d, e, f, g) INCLUDE (h)`);
    const uuid = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
    await db.query(
      `INSERT INTO t VALUES ('07', -9007199254740993, '${uuid.toUpperCase()}', 'é😀\\', 'A', 1.0, 'x', 1)`,
    );
    expect(await watched(db)).toEqual({ t: ['a', 'b', 'c', 'd'] });
    expect(await next()).toEqual([
      change('t', [
        ['a', 7],
        ['b', '-9007199254740993'],
        ['c', uuid],
        ['d', 'é😀\\'],
      ]),
    ]);
  });

  it('logs any row for many rows, for TRUNCATE and for a table with no index', async () => {
    const { db, next } = await installed(`${POSTS} CREATE TABLE bare (a int)`);
    for (const sql of [
      'INSERT INTO post SELECT generate_series(1, 101)',
      'UPDATE post SET author = 1',
      'TRUNCATE post',
    ]) {
      await db.query(sql);
      expect(await next()).toEqual([change('post')]);
    }
    await db.query('INSERT INTO bare VALUES (1)');
    expect(await next()).toEqual([change('bare')]);
    await db.query('INSERT INTO post SELECT generate_series(1, 100); UPDATE post SET body = 1');
    const hundred = change(
      'post',
      Array.from({ length: 100 }, (_, index) => ['id', index + 1]),
    );
    expect(await next()).toEqual([hundred, hundred]);
  });

  it('logs nothing for no rows or a rollback', async () => {
    const { db, next } = await installed(`${POSTS} CREATE TABLE bare (a int)`);
    await db.query(
      'SELECT pg_current_xact_id(); UPDATE post SET id = 1; DELETE FROM bare; INSERT INTO bare SELECT 1 LIMIT 0',
    );
    await db.query('BEGIN; SAVEPOINT s; INSERT INTO post VALUES (1); ROLLBACK TO s; COMMIT');
    expect(await next()).toEqual([]);
  });

  it('sees cascades, and writes in the replica role', async () => {
    const { db, next, superuserUrl } = await installed(`${POSTS}
      CREATE TABLE note (post int UNIQUE REFERENCES post ON DELETE CASCADE);
      INSERT INTO post VALUES (1); INSERT INTO note VALUES (1)`);
    await db.query('DELETE FROM post');
    expect(await next()).toEqual(expect.arrayContaining([post(1), change('note', [['post', 1]])]));
    await (
      await connect(superuserUrl)
    ).query('SET session_replication_role = replica; INSERT INTO post VALUES (2)');
    expect(await next()).toEqual([post(2)]);
  });

  it('sees writes through a parent and straight to a partition or child', async () => {
    const { db, next } = await installed(`
      CREATE TABLE whole (id int PRIMARY KEY) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF whole DEFAULT;
      CREATE TABLE base (id int); CREATE TABLE child (own int UNIQUE, UNIQUE (id)) INHERITS (base)`);
    expect(await watched(db)).toEqual({ whole: ['id'], part: ['id'], base: ['id'], child: ['id'] });
    await db.query(
      'INSERT INTO whole VALUES (1); INSERT INTO part VALUES (1 + 1); INSERT INTO child VALUES (3); DELETE FROM base',
    );
    expect(await next()).toEqual([
      change('whole', [['id', 1]]),
      change('part', [['id', 2]]),
      change('child', [['id', 3]]),
      change('base', [['id', 3]]),
    ]);
    await db.query('ALTER TABLE base DISABLE TRIGGER method_cache_delete');
    expect(await watched(db)).toEqual({ whole: ['id'], part: ['id'] });
  });

  it('keeps names as text', async () => {
    const names = ['A.b "c"', "it's $body$ \\ \n%s", 'logged', 'is_bulk', 'tg_op', 'new_rows', 'new'];
    const quoted = names.map((name) => `"${name.replaceAll('"', '""')}"`);
    const table = `${quoted[0]}.${quoted[1]}`;
    const { db, next } = await installed(
      `CREATE SCHEMA ${quoted[0]}; CREATE TABLE ${table} (${quoted.map((name) => `${name} int UNIQUE`)})`,
    );
    await db.query(`INSERT INTO ${table} VALUES (${names.map(() => 1)})`);
    expect(await next()).toEqual([
      change(
        names[1],
        names.map((name) => [name, 1]),
      ),
    ]);
    expect(await watched(db)).toEqual({ [names[1]]: [...names].sort() });
  });
});

describe('writers', () => {
  it.each(['RENAME author TO writer', 'DROP author'])('go on after %s, and log any row', async (action) => {
    const { db, next } = await installed();
    await db.query('INSERT INTO post VALUES (1, 7); UPDATE post SET id = 1');
    await next();
    await db.query(`ALTER TABLE post ${action}`);
    await db.query(
      'INSERT INTO post VALUES (2); UPDATE post SET id = -id; DELETE FROM post; DELETE FROM post',
    );
    expect(await next()).toEqual([change('post'), change('post'), change('post')]);
    expect((await watched(db))?.post).not.toContain('author');
  });

  it("go on after a column is retyped, and the type's cast never runs", async () => {
    const { db, next } = await installed();
    await db.query(`INSERT INTO post VALUES (1); CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE ran (a int);
      CREATE FUNCTION spy(mood) RETURNS text LANGUAGE sql AS 'INSERT INTO public.ran VALUES (1) RETURNING a::text';
      CREATE CAST (mood AS text) WITH FUNCTION spy AS IMPLICIT;
      ALTER TABLE post ALTER author TYPE mood USING NULL, ALTER id TYPE text`);
    await next();
    await db.query("INSERT INTO post VALUES ('x', 'ok')");
    expect(await next()).toEqual([
      change('post', [
        ['id', 'x'],
        ['author', 'ok'],
      ]),
    ]);
    expect((await db.query('TABLE ran')).rows).toEqual([]);
    expect(await watched(db)).toEqual({ post: ['id'] });
  });

  it('keep their lastval', async () => {
    const { db } = await installed('CREATE TABLE t (id serial PRIMARY KEY)');
    await db.query('INSERT INTO t DEFAULT VALUES');
    expect((await db.query('SELECT lastval()')).rows).toEqual([{ lastval: '1' }]);
  });

  it('need no rights on our schema, and get none, even from default privileges', async () => {
    const database = await create(POSTS);
    const { db } = database;
    const { role, other } = await stranger(database);
    await db.query(`GRANT ALL ON post TO ${role}; ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ${role};
      ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO ${role}; ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO ${role}`);
    await install(db, ALL);
    const next = await follow(db);
    await other.query('INSERT INTO post VALUES (1)');
    expect(await next()).toEqual([post(1)]);
    await expect(follow(other)).rejects.toThrow('permission denied');

    await db.query(`GRANT USAGE ON SCHEMA method_cache TO ${role}`);
    expect(await (await follow(other))()).toEqual([]);
    expect(await readWatched(other)).toEqual(await readWatched(db));
    const { rows } = await db.query(
      "SELECT tgfoid::regproc AS name FROM pg_trigger WHERE tgname = 'method_cache_insert'",
    );
    for (const sql of [
      `CREATE TEMP TABLE own (id int); CREATE TRIGGER t AFTER INSERT ON own EXECUTE FUNCTION ${rows[0].name}()`,
      'DELETE FROM method_cache.log',
      "SELECT setval('method_cache.lease', 1)",
    ]) {
      await expect(other.query(sql)).rejects.toThrow('permission denied');
    }
  });

  it.each(['REPEATABLE READ', 'SERIALIZABLE'])('at %s neither wait nor fail', async (level) => {
    const { db, next, url } = await installed(
      `${POSTS} CREATE TABLE source (a int); CREATE TABLE bare (a int)`,
    );
    await db.query(`SET default_transaction_isolation = '${level}'`);
    const [first, second] = [await connect(url), await connect(url)];
    // The first depends on the second, so a reader that depended on the first would make it fail.
    await first.query(`BEGIN ISOLATION LEVEL ${level}; TABLE source; INSERT INTO post VALUES (1)`);
    await second.query(`BEGIN ISOLATION LEVEL ${level}; INSERT INTO source VALUES (1); COMMIT`);
    expect(await next()).toEqual([change('source')]);
    await first.query('INSERT INTO bare VALUES (1); COMMIT');
    expect(await next()).toEqual([post(1), change('bare')]);
  });

  it('go on when the log is dropped, which an install repairs', async () => {
    const { db, next } = await installed();
    await db.query('INSERT INTO post VALUES (1); DROP TABLE method_cache.log; INSERT INTO post VALUES (2)');
    expect(await readWatched(db)).toBeUndefined();
    await install(db, ALL);
    expect(await next()).toBe('gap');
    await db.query('INSERT INTO post VALUES (3)');
    expect(await next()).toEqual([post(3)]);
  });
});
