import { startRedis, type TestRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { bootItemApp, Database } from './item-app.js';
import { expectCorrectCalls } from './scenarios.js';
import { bootPair, callsOf, forThisTest } from './servers.js';

let redis: TestRedis;

beforeEach(async () => void (redis = await forThisTest(startRedis())));

const boot = (options = {}) => bootItemApp(new Database(), { redis: redis.url, ...options });

describe.each(['LOCAL', 'REMOTE', 'BOTH'])('two apps with %s caches on one Redis', (cacheType) => {
  it.each([
    ['prefixes', () => ({ keyPrefix: 'other:' })],
    ['prefixes, one the start of the other', () => ({ keyPrefix: 'cache:default:' })],
    ['databases', () => ({ redis: `${redis.url}/2` })],
  ])('leave each other alone if they have different %s', async (_, difference) => {
    const stranger = await boot({ cacheType, ...difference() });
    const { app, peer } = await bootPair({ redis: redis.url, cacheType, remoteTimeout: '5s' });
    await Promise.all([app.items.find(1), app.items.page(1), app.items.find(99)]);

    await expectCorrectCalls(stranger);
    // Broadcasts arrive in order, so any from the stranger would come before this one.
    await peer.cache.remove(99);
    await eventually(async () => expect(await app.cache.get(99)).toBeUndefined());

    expect([await app.items.find(1), await app.items.page(1)]).toEqual(['old', 'old']);
    expect(app.database.loads).toBe(3);
    expect(app.manager.stats().map(({ remoteHits }) => remoteHits > 0)).toEqual(
      Array(2).fill(cacheType === 'REMOTE'),
    );
  });
});

it('clears a cache, and none whose name starts like it or matches it as a pattern', async () => {
  const { manager } = await boot();
  const names = ['user', 'user-pages', 'user:e', 'user*', 'use?', '{user}'];
  const caches = names.map((name) => manager.getOrCreateCache({ name }));

  for (const cleared of caches) {
    await Promise.all(caches.map((cache) => cache.put(1, cache.name)));
    await cleared.clear();
    const values = await Promise.all(caches.map((cache) => cache.get(1)));
    expect(values).toEqual(names.map((name) => (name === cleared.name ? undefined : name)));
  }
});

describe('the keys in Redis', () => {
  async function livesOfKeys() {
    const keys = await redis.client.keys('*');
    return Promise.all(keys.map(async (key) => ({ key, life: await redis.client.pttl(key) })));
  }

  it('all start with the prefix and expire, and no command walks or empties the database', async () => {
    const app = await boot({ keyPrefix: 'shop:', cacheType: 'BOTH' });
    await expectCorrectCalls(app);
    await app.cache.tryLock(1, '1m');
    await app.cache.computeIfAbsent(50, (id) => app.database.read(id), { refresh: { refresh: '20ms' } });
    const { loads } = app.database;
    await eventually(() => expect(app.database.loads).toBeGreaterThan(loads));
    await app.manager.getOrCreateCache({ name: 'only-read' }).get(1);
    const load = await app.database.stall(() => app.items.findProtected(51));

    for (const command of ['keys', 'scan', 'flushdb', 'flushall'])
      expect(await callsOf(redis, command)).toBe(0);
    const keys = await livesOfKeys();
    expect(keys.length).toBeGreaterThan(24);
    expect(keys.filter(({ key, life }) => !key.startsWith('shop:') || life === -1)).toEqual([]);
    await load.finish();
  });

  it('all expire again once a cache with a lasting entry is cleared', async () => {
    const { cache } = await boot();
    await cache.put(1, 'lasting', { expire: 'forever' });
    await cache.clear();
    await cache.put(1, 'passing');

    expect((await livesOfKeys()).filter(({ life }) => life === -1)).toEqual([]);
  });

  it('stay bounded however many keys are written, and a load older than the log is not stored', async () => {
    const { app, peer, database } = await bootPair({ redis: redis.url, remoteTimeout: '5s' });
    const load = await database.stall(() => app.items.find(-1));
    await peer.items.change(-1, 'new');
    await peer.cache.removeAll(Array.from({ length: 25_000 }, (_, id) => id));
    await load.finish();

    const [log] = await redis.client.keys('*:item:w');
    expect(await redis.client.zcard(log)).toBeLessThan(20_000);
    expect(await redis.client.dbsize()).toBeLessThan(5);
    expect(await peer.items.find(-1)).toBe('new');
  });
});
