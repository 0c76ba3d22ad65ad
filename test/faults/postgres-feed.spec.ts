import { useRedis } from '../module/redis.js';
import { NAME, RENAME, useBlog } from '../postgres/blog-app.js';
import { createApp } from '../support/app.js';
import { startRelay } from '../support/relay.js';
import { eventually } from '../support/wait.js';

const blog = useBlog();
const redis = useRedis();

describe('while no app runs', () => {
  it('a change ends its entry before the first hit, and leaves the others', async () => {
    const module = redis.options();
    const first = await blog.start({ module });
    await Promise.all([first.name(1), first.name(2)]);
    await first.close();
    await blog.foreign(RENAME, [1, 'new']);
    const { name, loads } = await blog.start({ module });
    expect([await name(1), await name(2), loads]).toEqual(['new', 'old', [1]]);
  });

  it.each([
    ['a migration', () => blog.foreign("ALTER TABLE author ALTER name TYPE text USING 'new'")],
    ['a crash of PostgreSQL', () => blog.foreign(RENAME, [1, 'new']).then(() => blog.server.restart())],
  ])('%s ends every entry', async (_, change) => {
    const module = redis.options();
    const first = await blog.start({ module });
    await first.name(1);
    await first.close();
    await change();
    expect(await (await blog.start({ module })).name(1)).toBe('new');
  });
});

it('two apps share entries, and both follow a change', async () => {
  const module = { ...redis.options(), defaults: { cacheType: 'BOTH' } };
  const [a, b] = [await blog.start({ module }), await blog.start({ module })];
  expect([await a.name(1), await b.name(1), b.loads]).toEqual(['old', 'old', []]);
  await blog.foreign(RENAME, [1, 'new']);
  await eventually(async () => expect([await a.name(1), await b.name(1)]).toEqual(['new', 'new']));
});

it.each([
  ['slow', (relay) => relay.delay(40, { only: 'subscribers' })],
  ['silent', (relay) => relay.hold()],
])("under 'strict', a commit reaches a %s app before it resolves", async (_, fault) => {
  const module = { ...redis.options(), defaults: { cacheType: 'BOTH', syncLocal: 'strict' } };
  const relay = await startRelay(redis.server.port);
  const writer = await blog.start({ module });
  // It has no feed of its own, which would hide a writer that doesn't wait.
  const reader = await createApp([], {
    ...module,
    redis: relay.url,
    remoteTimeout: '300ms',
    caches: { work: { track: true } },
  });
  const copy = () => reader.manager.getCache('work').get('name');
  try {
    await writer.service.work('name', async () => (await writer.pool.query(NAME, [1])).rows[0].name);
    await eventually(async () =>
      expect([await copy(), reader.manager.stats()[0].localHits > 0]).toEqual(['old', true]),
    );
    fault(relay);
    await writer.pool.query(RENAME, [1, 'new']);
    expect([await copy(), writer.feed().status]).toEqual([undefined, 'up']);
  } finally {
    await relay.stop();
  }
});

it.each([
  ['a replaced view', "CREATE OR REPLACE VIEW named AS SELECT id, text 'new' AS name FROM author"],
  [
    'a table made anew',
    "DROP TABLE author CASCADE; CREATE TABLE author AS SELECT 1 AS id, text 'new' AS name; CREATE VIEW named AS TABLE author",
  ],
  [
    'a trigger that was off for a moment',
    "ALTER TABLE author DISABLE TRIGGER USER; UPDATE author SET name = 'new'; ALTER TABLE author ENABLE TRIGGER USER",
  ],
])('an entry ends with %s', async (_, migration) => {
  await blog.foreign('CREATE VIEW named AS TABLE author');
  const { service } = await blog.start();
  const read = async () => (await service.query('SELECT name FROM named WHERE id = 1'))[0].name;
  await read();
  await blog.foreign(migration);
  await eventually(async () => expect(await read()).toBe('new'), 10_000);
});

it('a table that is made after boot comes to be cached', async () => {
  const { service, pool, loads } = await blog.start();
  const read = async () => (await service.query('SELECT count(*)::int FROM later'))[0].count;
  await pool.query('CREATE TABLE later (id int)');
  await eventually(async () => {
    const { length } = loads;
    expect([await read(), loads.length]).toEqual([0, length]);
  }, 10_000);
  await pool.query('INSERT INTO later VALUES (1)');
  expect(await read()).toBe(1);
});

describe.each(['cut', 'mute'])('with its own connection %s', (fault) => {
  it.each(['LOCAL', 'REMOTE'])(
    'a %s cache serves nothing old, hangs no commit, and recovers',
    async (cacheType) => {
      const relay = await startRelay(blog.server.port);
      const url = blog.database.url.replace(String(blog.server.port), new URL(relay.url).port);
      const module = { ...redis.options(), defaults: { cacheType }, outageExpire: '1m' };
      const { name, pool, feed, loads, logs, manager, close } = await blog.start({
        module,
        postgres: { url },
      });
      try {
        await Promise.all([name(1), name(2), name(3)]);
        relay[fault]();
        await blog.foreign(RENAME, [2, 'new']);
        await pool.query(RENAME, [1, 'new']);
        expect([await name(1), await name(2), feed().status]).toEqual(['new', 'new', 'down']);
        expect(manager.health()[0].status).toBe('degraded');
        expect(
          (await manager.getCache('query').inspect(['SELECT name FROM author WHERE id = $1', 1])).expiresIn,
        ).toBeLessThanOrEqual(60_000);
        await pool.query(RENAME, [1, 'newer']);
        expect(await name(1)).toBe('newer');

        relay.restore();
        await eventually(() => expect(feed().status).toBe('up'), 10_000);
        loads.length = 0;
        expect([await name(3), loads]).toEqual(['old', []]);
        expect(logs.warn).toEqual([expect.stringMatching(/changes can't be read/)]);
      } finally {
        await close();
        await relay.stop();
      }
    },
  );
});

it('boots while PostgreSQL is down, and caches once it is back', async () => {
  await (await blog.start()).close();
  await blog.server.kill();
  const { name, pool, feed, loads } = await blog.start().finally(() => blog.server.restart());
  await eventually(() => expect(feed().status).toBe('up'), 10_000);
  expect([await name(1), await name(1), loads]).toEqual(['old', 'old', [1]]);
  await pool.query(RENAME, [1, 'new']);
  expect(await name(1)).toBe('new');
});
