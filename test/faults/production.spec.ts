import { Cluster, Redis } from 'ioredis';
import { closeApps } from '../support/app.js';
import { startCluster, type TestCluster } from '../support/redis-cluster.js';
import { startSentinel } from '../support/redis-sentinel.js';
import { startRedis } from '../support/redis-server.js';
import { startRelay } from '../support/relay.js';
import { eventually } from '../support/wait.js';
import { bootItemApp, Database } from './item-app.js';
import { expectSharedCache } from './scenarios.js';
import { bootPair, callsOf, forThisTest } from './servers.js';

jest.setTimeout(90_000);

describe('writes that Redis has lost', () => {
  it.each(['REMOTE', 'BOTH'])(
    'bring no old value back in a %s cache after a restart from a snapshot',
    async (cacheType) => {
      const redis = await forThisTest(startRedis());
      const { app, peer } = await bootPair({ redis: redis.url, cacheType });
      await Promise.all([app.items.find(1), app.items.page(1), app.cache.put(2, 'old')]);
      await redis.client.save();
      await Promise.all([
        app.items.change(1, 'new'),
        app.items.change(2, 'new'),
        app.manager.invalidateTags('pages'),
      ]);
      await redis.kill();
      await Promise.all([app.until('degraded'), peer.until('degraded')]);
      await redis.restart({ keepsSnapshot: true });
      expect(await redis.client.keys('*:item:e:*')).toHaveLength(2);
      await Promise.all([app.until('up'), peer.until('up')]);

      expect(await Promise.all([peer.items.find(1), peer.items.find(2), peer.items.page(1)])).toEqual([
        'new',
        'new',
        'new',
      ]);
      await expectSharedCache(app, peer);
    },
  );

  it('are not assumed by the first process that sees a cache, or by a later one on the same server', async () => {
    const redis = await forThisTest(startRedis());
    const database = new Database();
    await (await bootItemApp(database, { redis: redis.url })).items.find(1);
    await redis.client.unlink(...(await redis.client.keys('*:i')));
    for (let process = 0; process < 2; process++)
      await (await bootItemApp(database, { redis: redis.url })).items.find(1);

    expect([database.loads, (await redis.client.keys('*:item:i')).length]).toEqual([1, 1]);
  });

  it('bring no old value back after a failover to a replica that lacks them', async () => {
    const group = await forThisTest(startSentinel());
    const { app } = await bootPair({ redis: { options: { sentinels: group.sentinels, name: group.name } } });
    await app.items.find(1);
    await group.master.client.wait(1, 5000);
    // The replica can't log in again, so it stays behind.
    await group.replica.client.config('SET', 'masterauth', 'wrong');
    await group.master.client.call('CLIENT', 'KILL', 'TYPE', 'replica');
    await app.items.change(1, 'new');
    await group.failover();
    await app.until('up');

    expect(await group.replica.client.keys('*:item:e:*')).toHaveLength(1);
    expect(await app.items.find(1)).toBe('new');
  });
});

it('leaves a master that Sentinel has replaced, though it only hits', async () => {
  const group = await forThisTest(startSentinel());
  const redis = { options: { sentinels: group.sentinels, name: group.name } };
  const database = new Database();
  const reader = await bootItemApp(database, { redis });
  await reader.items.find(1);
  const sentinel = new Redis(group.sentinels[0]);
  await forThisTest({ stop: () => sentinel.disconnect() });
  await eventually(() => sentinel.call('SENTINEL', 'FAILOVER', group.name), 20_000);
  await eventually(async () => {
    const address = await sentinel.call('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', group.name);
    expect(address[1]).toBe(String(group.replica.port));
  }, 20_000);
  const writer = await bootItemApp(database, { redis: group.replica.url });
  await writer.items.change(1, 'new');

  await eventually(async () => expect(await reader.items.find(1)).toBe('new'), 3000);
});

/** Begins to move the slot of item 1 to another master. */
async function startSlotMove(cluster: TestCluster) {
  const found = await Promise.all(cluster.servers.map(({ client }) => client.keys('*:item:e:1')));
  const from = cluster.servers[found.findIndex((keys) => keys.length > 0)];
  const to = cluster.servers.find((server) => server !== from);
  const slot = await from.client.cluster('KEYSLOT', found.flat()[0]);
  await to.client.cluster('SETSLOT', slot, 'IMPORTING', await from.client.cluster('MYID'));
  await from.client.cluster('SETSLOT', slot, 'MIGRATING', await to.client.cluster('MYID'));
  return { from, to, slot };
}

it.each(['its own', 'a borrowed'])(
  'outlives a connection of %s client that closes during a slot move',
  async (kind) => {
    const cluster = await forThisTest(startCluster());
    const client = new Cluster(cluster.nodes).on('error', () => {});
    await forThisTest({ stop: () => client.disconnect() });
    const redis = kind === 'a borrowed' ? { client } : { cluster: cluster.nodes };
    const app = await bootItemApp(new Database(), { redis, cacheType: 'REMOTE', remoteTimeout: '1s' });
    await app.items.find(1);
    const { from, to, slot } = await startSlotMove(cluster);
    const keys = await from.client.cluster('GETKEYSINSLOT', slot, 99);
    await from.client.call('MIGRATE', '127.0.0.1', to.port, '', 0, 5000, 'KEYS', ...keys);
    await to.client.call('CLIENT', 'PAUSE', 60_000);

    expect(await app.items.find(1)).toBe('old');
    await to.stop();
    await closeApps();
    // An unhandled rejection by now fails the test.
    expect(await from.client.ping()).toBe('PONG');
  },
);

it('removes an entry while its slot is being moved', async () => {
  const cluster = await forThisTest(startCluster());
  const { app, peer } = await bootPair({ redis: { cluster: cluster.nodes }, remoteTimeout: '1s' });
  await app.items.find(1);
  await peer.items.find(1);
  await startSlotMove(cluster);
  expect([await peer.items.find(1), app.database.loads]).toEqual(['old', 1]);
  await app.items.change(1, 'new');

  expect([await peer.items.find(1), await app.items.find(1), app.outageLogs()]).toEqual(['new', 'new', []]);
});

it.each(['LOCAL', 'BOTH'])('serves no old %s copy to the first call after a freeze', async (cacheType) => {
  const redis = await forThisTest(startRedis());
  const { app, peer, database } = await bootPair({ redis: redis.url, cacheType });
  await Promise.all([app.items.find(1), app.items.find(2)]);
  const writing = peer.items.change(1, 'new');
  await new Promise((resolve) => process.nextTick(resolve));
  await new Promise((resolve) => process.nextTick(resolve));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);
  const first = app.items.find(1);
  await writing;

  expect(await first).toBe('new');
  const beats = await callsOf(redis, 'publish');
  await eventually(async () => expect(await callsOf(redis, 'publish')).toBeGreaterThan(beats + 2));
  const { loads } = database;
  expect([await app.items.find(2), database.loads]).toEqual(['old', loads]);
});

describe('a Redis with a memory limit', () => {
  it('gets nothing stored past it, and is reported once', async () => {
    const redis = await forThisTest(
      startRedis({ args: ['--maxmemory', '6mb', '--maxmemory-policy', 'noeviction'] }),
    );
    const app = await bootItemApp(new Database(), { redis: redis.url });
    for (let key = 0; key < 150; key++)
      await Promise.all([app.cache.remove(0), app.cache.put(key, 'x'.repeat(200_000))]);

    const used = Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))[1]);
    expect(used).toBeLessThan(8 * 2 ** 20);
    expect(app.logs.warn).toEqual([expect.stringMatching(/is full/)]);
    await app.cache.remove(1);
    expect([await app.cache.get(1), app.health().status]).toEqual([undefined, 'up']);
  });

  it.each([
    ['allkeys-lru', 1],
    ['noeviction', 0],
  ])('under %s gives %i warnings of locks', async (policy, count) => {
    const redis = await forThisTest(
      startRedis({ args: ['--maxmemory', '50mb', '--maxmemory-policy', policy] }),
    );
    const app = await bootItemApp(new Database(), { redis: redis.url });
    for (const key of [1, 2]) await app.cache.tryLock(key, '1m');
    await app.cache.get(1);
    expect(app.logs.warn).toEqual(Array(count).fill(expect.stringMatching(/allkeys-lru.*tryLock/)));
  });
});

it('shares REMOTE caches for a user who may use no channel, with one warning', async () => {
  const redis = await forThisTest(startRedis());
  await redis.client.acl('SETUSER', 'app', 'on', '>secret', 'resetchannels', '~cache:*', '+@all');
  const options = { redis: redis.url.replace('//', '//app:secret@') };
  const database = new Database();
  const [peer, app] = [await bootItemApp(database, options), await bootItemApp(database, options)];
  expect([await app.items.find(1), await peer.items.find(1), database.loads]).toEqual(['old', 'old', 1]);
  await app.items.change(1, 'new');
  expect([await peer.items.find(1), await app.items.find(1), database.loads]).toEqual(['new', 'new', 2]);
  expect([app.health().breaker, app.outageLogs()]).toEqual(['closed', [expect.stringMatching(/NOPERM/)]]);
});

it('sends nothing while idle if it has no local tier', async () => {
  const [redis, busy] = [await forThisTest(startRedis()), await forThisTest(startRedis())];
  await (await bootItemApp(new Database(), { redis: redis.url })).items.find(1);
  await bootItemApp(new Database(), { redis: busy.url, cacheType: 'BOTH' });
  const sent = await callsOf(redis, 'evalsha');
  await eventually(async () => expect(await callsOf(busy, 'publish')).toBeGreaterThan(4));
  expect(await callsOf(redis, 'evalsha')).toBe(sent);
});

it('tries a refused password less often than a server that is down', async () => {
  const [redis, clock] = [
    await forThisTest(startRedis({ args: ['--requirepass', 'another'] })),
    await forThisTest(startRedis()),
  ];
  const connections = async () =>
    Number(/total_connections_received:(\d+)/.exec(await redis.client.info('stats'))[1]);
  await bootItemApp(new Database(), { redis: `redis://:wrong@127.0.0.1:${redis.port}` });
  const before = await connections();
  // Four heartbeats of another app, in which a server that is down is tried four times.
  await bootItemApp(new Database(), { redis: clock.url, cacheType: 'BOTH' });
  await eventually(async () => expect(await callsOf(clock, 'publish')).toBeGreaterThan(4));
  expect((await connections()) - before).toBeLessThanOrEqual(1);
});

it('gives each round trip of a cold read its own timeout', async () => {
  const redis = await forThisTest(startRedis());
  const relay = await forThisTest(startRelay(redis.port));
  const app = await bootItemApp(new Database(), { redis: relay.url, remoteTimeout: '1s' });
  await app.items.page(1);
  await redis.client.script('FLUSH');
  relay.delay(200);

  expect([await app.items.find(1), await app.cache.get(1), app.outageLogs()]).toEqual(['old', 'old', []]);
});

describe('the log names the cause', () => {
  it('for a replica', async () => {
    const master = await forThisTest(startRedis());
    const replica = await forThisTest(startRedis({ config: [`replicaof 127.0.0.1 ${master.port}`] }));
    const app = await bootItemApp(new Database(), { redis: replica.url });
    expect(app.outageLogs()).toEqual([expect.stringMatching(/read-only replica.*master/)]);
  });

  it('for a URL that points at a node of a cluster', async () => {
    const cluster = await forThisTest(startCluster());
    const app = await bootItemApp(new Database(), { redis: cluster.servers[2].url });
    expect(app.outageLogs()).toEqual([expect.stringMatching(/node of a cluster.*CACHE_REDIS_CLUSTER/)]);
  });

  it('for a server that refuses TIME', async () => {
    const redis = await forThisTest(startRedis());
    await redis.client.acl('SETUSER', 'app', 'on', '>secret', '~*', '&*', '+@all', '-time');
    const app = await bootItemApp(new Database(), { redis: redis.url.replace('//', '//app:secret@') });
    expect([await app.items.find(1), app.outageLogs().length]).toEqual(['old', 1]);
  });
});
