import { performance } from 'node:perf_hooks';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { bootItemApp, Database } from './item-app.js';
import { expectCorrectCalls, expectSharedCache } from './scenarios.js';
import { bootPair, bootRelayedPair, callsOf, forThisTest } from './servers.js';

const config = (name: string, value: string) => (redis: TestRedis) => redis.client.config('SET', name, value);

const OUTAGES: { name: string; begin(redis: TestRedis): unknown; end(redis: TestRedis): unknown }[] = [
  { name: 'frozen', begin: (redis) => redis.freeze(), end: (redis) => redis.thaw() },
  { name: 'killed, then restarted empty', begin: (redis) => redis.kill(), end: (redis) => redis.restart() },
  {
    name: 'read-only',
    async begin({ client }) {
      const master = await forThisTest(startRedis());
      master.freeze();
      await client.replicaof('127.0.0.1', master.port);
    },
    end: ({ client }) => client.replicaof('NO', 'ONE'),
  },
  {
    name: 'refusing writes for lack of replicas',
    begin: config('min-replicas-to-write', '1'),
    end: config('min-replicas-to-write', '0'),
  },
  {
    name: 'asking for a new password',
    async begin({ client }) {
      await client.config('SET', 'requirepass', 'changed');
      await client.call('CLIENT', 'KILL', 'USER', 'default');
    },
    end: config('requirepass', ''),
  },
];

describe.each(['REMOTE', 'BOTH'])('a %s cache', (cacheType) => {
  it.each(OUTAGES)('serves correct values while Redis is $name, and logs twice', async ({ begin, end }) => {
    const redis = await forThisTest(startRedis());
    const app = await bootItemApp(new Database(), { redis: redis.url, cacheType, remoteTimeout: '500ms' });
    await expectCorrectCalls(app);

    await begin(redis);
    await expectCorrectCalls(app);
    expect(app.health()).toMatchObject({ status: 'degraded', breaker: 'open' });

    await end(redis);
    await app.until('up');
    expect(await app.items.find(1)).toBe(app.database.rows.get(1));
    await expectCorrectCalls(app);
    expect(await redis.client.dbsize()).toBeGreaterThan(0);
    expect([app.outageLogs().length, app.recoveryLogs().length, app.logs.error]).toEqual([1, 1, []]);
  });
});

describe('boot', () => {
  it.each(OUTAGES.slice(0, 3))('succeeds while Redis is $name, and the cache joins later', async (outage) => {
    const redis = await forThisTest(startRedis());
    await outage.begin(redis);
    const options = { redis: redis.url, cacheType: 'BOTH', remoteTimeout: '500ms' };
    const app = await bootItemApp(new Database(), { ...options, requireRemote: true });
    await expectCorrectCalls(app);
    expect(app.outageLogs()).toHaveLength(1);

    await outage.end(redis);
    await expectSharedCache(app, await bootItemApp(app.database, options));
  });
});

describe('the breaker', () => {
  it('costs the first call one timeout, and later calls none', async () => {
    const { redis, app } = await bootRelayedPair({ remoteTimeout: '1s' });
    redis.freeze();
    const startedAt = performance.now();
    await app.manager.transaction(async () => app.items.save(1, await app.items.findProtected(1)));
    expect(performance.now() - startedAt).toBeLessThan(2000);

    // A call that settles before the event loop turns can't have waited for a socket or a timer.
    const turn = new Promise((resolve) => setImmediate(resolve, 'waited'));
    const calls = Promise.all([app.items.find(2), app.items.save(3, 'new'), app.items.page(4)]);
    expect(await Promise.race([calls, turn])).toEqual(['old', undefined, 'old']);
    redis.thaw();
  });

  it('stays closed over a pause of the event loop, and local copies stay', async () => {
    const redis = await forThisTest(startRedis());
    const options = { redis: redis.url, cacheType: 'BOTH', remoteTimeout: '500ms' };
    const { app, peer, database } = await bootPair(options);
    await Promise.all([app.items.find(1), peer.items.find(2)]);

    const inFlight = app.items.find(2);
    await new Promise(setImmediate);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2200);
    await inFlight;
    const beats = await callsOf(redis, 'publish');
    await eventually(async () => expect(await callsOf(redis, 'publish')).toBeGreaterThan(beats + 2));

    expect(app.outageLogs()).toEqual([]);
    expect(database.loads).toBe(2);
    expect(app.manager.stats().find(({ name }) => name === 'item').size).toBe(2);
  });

  it('treats a Redis that is always slower than the timeout as one outage', async () => {
    const { redis, relay, app } = await bootRelayedPair({ remoteTimeout: '100ms' });
    await app.until('up');
    app.logs.warn.length = app.logs.log.length = 0;
    relay.delay(80);

    const scripts = await callsOf(redis, 'evalsha');
    await eventually(async () => {
      await app.items.find(1);
      expect(await callsOf(redis, 'evalsha')).toBeGreaterThan(scripts + 15);
    }, 20_000);

    expect([app.outageLogs().length, app.recoveryLogs().length]).toEqual([1, 0]);
  });
});

describe('during an outage', () => {
  it('concurrent calls share one load', async () => {
    const { relay, app, database } = await bootRelayedPair();
    relay.cut();
    await app.until('degraded');

    for (const method of ['find', 'findProtected']) {
      const values = await Promise.all(Array.from({ length: 200 }, () => app.items[method](1)));
      expect(new Set(values)).toEqual(new Set(['old']));
    }
    expect(database.loads).toBe(2);
  });

  it('a call after a write does not join a load from before it', async () => {
    const { relay, app, database } = await bootRelayedPair({ cacheType: 'BOTH' });
    relay.cut();
    await app.until('degraded');

    const load = await database.stall(() => app.items.find(1));
    await app.items.change(1, 'new');
    expect(await app.items.find(1)).toBe('new');
    await load.finish();
    expect(await app.items.find(1)).toBe('new');
  });

  it('locks are refused, and nothing is added', async () => {
    const { relay, app } = await bootRelayedPair();
    relay.cut();

    expect(await app.cache.tryLock(1, '1m')).toBeNull();
    expect(await app.cache.putIfAbsent(1, 'new')).toBe(false);
  });
});

describe('health()', () => {
  it('gives each area its own state', async () => {
    const { redis, relay, database } = await bootRelayedPair();
    const areas = { near: { redis: redis.url }, far: { redis: relay.url } };
    const { manager } = await bootItemApp(database, { areas, cacheType: 'LOCAL' });
    const sound = { breaker: 'closed', queuedWrites: 0 };
    const others = [
      { area: 'default', status: 'local', ...sound },
      { area: 'near', status: 'up', ...sound },
    ];

    relay.cut();
    await manager.getOrCreateCache({ name: 'rates', area: 'far' }).removeAll([1, 2]);
    const far = { area: 'far', status: 'degraded', breaker: 'open', queuedWrites: 2 };
    expect(manager.health()).toEqual([...others, { ...far, reason: expect.any(String) }]);

    relay.restore();
    await eventually(() =>
      expect(manager.health()).toEqual([...others, { area: 'far', status: 'up', ...sound }]),
    );
  });
});
