import { CachePostgresModule } from 'nestjs-method-cache/postgres';
import { Query } from 'pg';
import { Gate } from '../contract/harness/gate.js';
import { useRedis } from '../module/redis.js';
import { createApp } from '../support/app.js';
import { eventually } from '../support/wait.js';
import { elsewhere, NAME, RENAME, useBlog } from './blog-app.js';
import { expectOnlyChangedRowToReload } from './changed-row.js';

const blog = useBlog();
const redis = useRedis();
const range = (length) => Array.from({ length }, (_, index) => index + 1);

describe.each(['none', 'REMOTE', 'BOTH'])('with Redis: %s', (cacheType) => {
  const start = () =>
    blog.start({ module: cacheType === 'none' ? {} : { ...redis.options(), defaults: { cacheType } } });

  it('reloads a row that the app or another client changed, and no other', async () => {
    await expectOnlyChangedRowToReload(blog, await start());
  });

  it('follows a foreign key through an insert, a move and a cascade', async () => {
    const { service, pool, loads } = await start();
    const count = async (id) =>
      (await service.query('SELECT count(*)::int FROM article WHERE author_id = $1', id))[0].count;
    const counts = () => Promise.all([1, 2, 3].map(count));
    expect(await counts()).toEqual([1, 1, 0]);
    await pool.query("INSERT INTO article VALUES (3, 1, 'third')");
    expect(await counts()).toEqual([2, 1, 0]);
    await pool.query('UPDATE article SET author_id = 2 WHERE id = 1');
    expect(await counts()).toEqual([1, 2, 0]);
    await pool.query('DELETE FROM author WHERE id = 2');
    expect(await counts()).toEqual([1, 0, 0]);
    expect(loads.filter((id) => id === 3)).toHaveLength(1);
  });

  it('stores no load that a commit overtook', async () => {
    const { service, pool } = await start();
    const gate = new Gate();
    const read = async () => (await pool.query(NAME, [1])).rows[0].name;
    const slow = service.work(1, () => read().finally(() => gate.pass()));
    await gate.reached;
    await pool.query(RENAME, [1, 'new']);
    expect(await service.work(1, read)).toBe('new');
    gate.open();
    expect([await slow, await service.work(1, read)]).toEqual(['old', 'new']);
  });
});

describe('a commit through pg counts before its result arrives', () => {
  it.each<[string, (client) => Promise<unknown>]>([
    ['a callback', (client) => new Promise((done) => client.query(RENAME, [1, 'new'], done))],
    [
      'a callback in the config',
      (client) => new Promise((callback) => client.query({ text: RENAME, values: [1, 'new'], callback })),
    ],
    [
      'a Query object',
      (client) => new Promise((done) => client.query(new Query(RENAME, [1, 'new'])).on('end', done)),
    ],
    ['a named statement', (client) => client.query({ name: 'rename', text: RENAME, values: [1, 'new'] })],
    [
      'several statements',
      (client) =>
        client.query("BEGIN; UPDATE author SET name = 'new'; COMMIT; BEGIN").then(() => client.query('END')),
    ],
    [
      'a CTE',
      (client) =>
        client.query("WITH x AS (UPDATE author SET name = 'new' RETURNING 1) SELECT count(*) FROM x"),
    ],
    ['a function', (client) => client.query('SELECT rename_all()')],
    [
      'queued queries',
      (client) =>
        Promise.all(['BEGIN', "UPDATE author SET name = 'new'", 'COMMIT'].map((sql) => client.query(sql))),
    ],
  ])('%s', async (_, write) => {
    await blog.foreign(
      "CREATE FUNCTION rename_all() RETURNS void LANGUAGE sql AS $$UPDATE author SET name = 'new'$$",
    );
    const { name, pool } = await blog.start();
    await name(1);
    const client = await pool.connect();
    await write(client);
    expect(await name(1)).toBe('new');
    client.release();
  });

  it('and changes no result, error or order', async () => {
    const { pool } = await blog.start();
    const client = await pool.connect();
    const order = [];
    const results = await Promise.allSettled(
      ["UPDATE author SET name = 'new' WHERE id = 1", 'SELECT 1 / 0', 'SELECT 1 AS one'].map((sql, index) =>
        client.query(sql).finally(() => order.push(index)),
      ),
    );
    client.release();
    expect(order).toEqual([0, 1, 2]);
    expect(results).toMatchObject([
      { value: { rowCount: 1 } },
      { reason: { code: '22012' } },
      { value: { rows: [{ one: 1 }] } },
    ]);
  });
});

describe('a transaction', () => {
  async function begin(sql = 'BEGIN') {
    const app = await blog.start();
    const client = await app.pool.connect();
    const nameOn = (db) => app.service.work(1, async () => (await db.query(NAME, [1])).rows[0].name);
    await client.query(sql);
    const end = (how) => client.query(how).finally(() => client.release());
    return { ...app, client, end, inside: () => nameOn(client), outside: () => nameOn(app.pool) };
  }

  it.each([
    ['COMMIT', 'new'],
    ['ROLLBACK', 'old'],
  ])('reads its own change, which no one else sees before %s', async (how, last) => {
    const { client, inside, outside, end, loads } = await begin();
    await outside();
    await client.query(RENAME, [1, 'new']);
    expect([await inside(), await outside(), await inside()]).toEqual(['new', 'old', 'new']);
    await end(how);
    await outside();
    const { length } = loads;
    expect([await outside(), loads.length]).toEqual([last, length]);
  });

  it('stores nothing from its old snapshot', async () => {
    const { pool, inside, outside, end } = await begin(
      'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 FROM author',
    );
    await pool.query(RENAME, [1, 'new']);
    expect([await inside(), await outside()]).toEqual(['old', 'new']);
    await end('COMMIT');
  });

  it('masks nothing once its connection is lost', async () => {
    const { client, outside, loads } = await begin();
    await outside();
    await client.query(RENAME, [1, 'new']);
    client.release(true);
    await eventually(async () => {
      const { length } = loads;
      expect([await outside(), loads.length]).toEqual(['old', length]);
    });
  });

  it('inside a cache transaction masks its tables for its own code alone', async () => {
    const { client, inside, outside, end, manager, loads } = await begin();
    await outside();
    await manager.transaction(async () => {
      await client.query(RENAME, [1, 'new']);
      expect([await inside(), await elsewhere(outside), loads.length]).toEqual(['new', 'old', 2]);
      await end('COMMIT');
    });
    expect(await outside()).toBe('new');
  });

  it('that a load begins and ends only to read is cached', async () => {
    const { service, pool, loads } = await blog.start();
    const read = () =>
      service.work(1, async () => {
        const client = await pool.connect();
        await client.query('BEGIN');
        const { rows } = await client.query(NAME, [1]);
        await client.query('COMMIT').finally(() => client.release());
        return rows[0].name;
      });
    expect([await read(), await read(), loads.length]).toEqual(['old', 'old', 1]);
    await pool.query(RENAME, [1, 'new']);
    expect(await read()).toBe('new');
  });

  it('that commits after a later one still counts', async () => {
    const { name, pool } = await blog.start();
    await Promise.all([name(1), name(2)]);
    const first = await pool.connect();
    await first.query('BEGIN');
    await first.query(RENAME, [1, 'new']);
    await pool.query(RENAME, [2, 'new']);
    await first.query('COMMIT').finally(() => first.release());
    expect([await name(1), await name(2)]).toEqual(['new', 'new']);
  });
});

describe('concurrent loads', () => {
  it('on a pool of one connection each get their own reads', async () => {
    const { name, pool, loads } = await blog.start({ pool: { max: 1 } });
    await Promise.all(range(50).map(name));
    await pool.query(RENAME, [25, 'new']);
    expect((await Promise.all(range(50).map(name))).indexOf('new')).toBe(24);
    expect(loads.slice(50)).toEqual([25]);
  });

  it('that share one query of a hand-made batcher all depend on it', async () => {
    const { service, pool } = await blog.start();
    let batch;
    const load = async (id) => {
      batch ??= { ids: [] };
      batch.ids.push(id);
      const { ids } = batch;
      const { rows } = await (batch.result ??= new Promise(setImmediate).then(() => {
        batch = undefined;
        return pool.query('SELECT id, name FROM author WHERE id = ANY($1)', [ids]);
      }));
      return rows.find((row) => row.id === id).name;
    };
    const read = () => Promise.all([1, 2].map((id) => service.work(id, () => load(id))));
    await read();
    await pool.query(RENAME, [2, 'new']);
    expect(await read()).toEqual(['old', 'new']);
  });
});

describe('what it reports', () => {
  it('shows dependencies, and the state of the feed', async () => {
    const { name, manager } = await blog.start();
    await name(1);
    const feed = { status: 'up', lag: expect.any(Number) };
    expect((await manager.getCache('query').inspect([NAME, 1])).dependencies).toContain('author.id = …');
    expect([manager.health()[0], manager.stats()[0]]).toMatchObject([{ status: 'local', feed }, { feed }]);
  });

  it('stores no read of a table that it does not watch, with one warning, unless that is ignored', async () => {
    const unwatched = await blog.start({ postgres: { tables: ['article'] } });
    await Promise.all([await unwatched.name(1), unwatched.name(1)]);
    expect([unwatched.loads, unwatched.logs.warn]).toEqual([
      [1, 1],
      [expect.stringMatching(/Blog.query.*author/)],
    ]);
    await unwatched.close();

    const ignoring = await blog.start({ postgres: { ignore: ['auth*'] } });
    await Promise.all([await ignoring.name(1), ignoring.name(1)]);
    expect([ignoring.loads, ignoring.logs.warn]).toEqual([[1], []]);
  });

  it('stores no read of another database', async () => {
    const other = await blog.server.createDatabase('CREATE TABLE author (id int, name text)');
    const { service, loads, logs } = await blog.start({ pool: { connectionString: other.url } });
    await Promise.all([await service.query(NAME, 1), service.query(NAME, 1)]);
    expect([loads, logs.warn]).toEqual([[1, 1], [expect.stringContaining(other.name)]]);
  });

  it('logs the command for a missing install, and stores nothing', async () => {
    const { name, loads, logs, feed } = await blog.start({ postgres: { install: false } });
    expect([await name(1), await name(1), loads]).toEqual(['old', 'old', [1, 1]]);
    expect(logs.warn).toEqual([expect.stringContaining('npx nestjs-method-cache postgres install')]);
    expect(feed().status).toBe('down');
  });

  it.each([
    [{}, /CACHE_POSTGRES_URL/],
    [{ url: 'mysql://user:secret@host/db' }, /postgres:\/\/user:password/],
    [{ url: 'postgres://127.0.0.1/db', tabels: [] }, /tabels.*tables/],
  ])('fails boot for %j', async (options, message) => {
    const error = await createApp([], {}, { imports: [CachePostgresModule.forRoot(options as any)] }).catch(
      (e) => e,
    );
    expect(error.message).toMatch(message);
    expect(error.message).not.toContain('secret');
  });
});
