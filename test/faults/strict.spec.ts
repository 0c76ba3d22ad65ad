import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Cached, CacheInvalidate, refreshCache } from 'nestjs-method-cache';
import { createApp, uniquePrefix } from '../support/app.js';
import { MemoryStore } from '../support/memory-store.js';
import { startCluster } from '../support/redis-cluster.js';
import { startRedis } from '../support/redis-server.js';
import { startRelay } from '../support/relay.js';
import { eventually } from '../support/wait.js';
import { bootItemApp, Database, type ItemApp } from './item-app.js';
import { IDS } from './scenarios.js';
import { bootPair, bootRelayedPair, forThisTest } from './servers.js';

jest.setTimeout(60_000);

const LIST = 'cache:{18}:#leases:h';
const strict = (cacheType = 'BOTH', more = {}) => ({ defaults: { cacheType, syncLocal: 'strict' }, ...more });

/** `read` ends up answered by the local tier. */
const holdCopy = (app: Pick<ItemApp, 'manager'>, read: () => unknown) =>
  eventually(async () => {
    const localHits = () => app.manager.stats().reduce((sum, stats) => sum + stats.localHits, 0);
    await read();
    const before = localHits();
    await read();
    expect(localHits()).toBeGreaterThan(before);
  });

/** The lease holders that Redis lists now. */
const holders = async ({ client }) => (await client.get(LIST)).split(' ').slice(1);

/** Whether `promise` is still pending once a round trip to Redis has been made. */
async function outlastsRoundTrip(promise: Promise<unknown>, { client }) {
  let isPending = true;
  void promise.then(() => (isPending = false));
  for (let trip = 0; trip < 20; trip++) await client.ping().then(nextTurn);
  return isPending;
}

const WRITES: Record<string, (app: ItemApp, value: string) => Promise<unknown>> = {
  'an update': ({ items }, value) => items.save(1, value),
  'an invalidation': ({ items }, value) => items.change(1, value),
  'a put': ({ cache }, value) => cache.put(1, value),
  'a clear': ({ cache }) => cache.clear(),
  'a transaction': ({ manager, items }, value) => manager.transaction(() => items.change(1, value)),
  refreshCache: ({ items }) => refreshCache(() => items.find(1)),
};

describe.each(['BOTH', 'LOCAL'])('a strict %s cache', (cacheType) => {
  it('gives the new value after each kind of write, though its broadcasts are slow', async () => {
    const { relay, app, peer, database } = await bootRelayedPair(strict(cacheType));
    relay.delay(40, { only: 'subscribers' });
    for (const [kind, write] of Object.entries(WRITES)) {
      await holdCopy(app, () => app.items.find(1));
      database.rows.set(1, kind);
      await write(peer, kind);
      expect(await app.items.find(1)).toBe(kind);
    }
    await holdCopy(app, () => app.items.page(1));
    database.rows.set(1, 'tagged');
    await peer.manager.invalidateTags('pages');
    expect(await app.items.page(1)).toBe('tagged');
  });

  it.each(['hold', 'mute', 'cut'])('serves no old copy behind a link under %s', async (fault) => {
    const options = strict(cacheType, { outageExpire: '1h', remoteTimeout: '200ms' });
    const { relay, app, peer, database } = await bootRelayedPair(options);
    await holdCopy(app, () => app.items.find(1));
    const load = await database.stall(() => app.items.find(2));
    relay[fault]();

    await Promise.all([peer.items.change(1, 'new'), peer.items.change(2, 'new')]);
    expect([await app.items.find(1), await app.items.find(2)]).toEqual(['new', 'new']);
    await peer.items.change(1, 'newer');
    expect(await app.items.find(1)).toBe('newer');

    await load.finish();
    relay.restore();
    await holdCopy(app, () => app.items.find(1));
    expect([await app.items.find(1), await app.items.find(2)]).toEqual(['newer', 'new']);
  });

  it('shares one load among calls that are made together, without a lease', async () => {
    const { relay, app, database } = await bootRelayedPair(strict(cacheType));
    relay.cut();
    await app.until('degraded');
    await Promise.all(IDS.map(() => app.items.find(1)));
    expect(database.loads).toBe(1);
    await app.items.find(1);
    expect(database.loads).toBe(2);
  });
});

describe.each(['BOTH', 'REMOTE'])("a request's copy from a strict %s cache", (cacheType) => {
  it.each(['delay', 'mute'])('ends with a write elsewhere, behind a link under %s', async (fault) => {
    const defaults = { cacheType, syncLocal: 'strict', requestCopy: true };
    const { relay, app, peer } = await bootRelayedPair({ defaults, remoteTimeout: '200ms' });
    await app.manager.requestScope(async () => {
      await eventually(async () => {
        await app.items.find(1);
        expect(app.manager.stats().reduce((sum, stats) => sum + stats.localHits, 0)).toBeGreaterThan(0);
      });
      if (fault === 'delay') relay.delay(40, { only: 'subscribers' });
      else relay.mute();
      await peer.items.change(1, 'new');
      expect(await app.items.find(1)).toBe('new');
    });
  });
});

describe('a strict write', () => {
  it('waits for a holder until it answers, and a hit asks Redis nothing', async () => {
    const { redis, relay, app, peer, database } = await bootRelayedPair(strict());
    await app.items.find(1);
    relay.hold();
    expect([await app.items.find(1), database.loads]).toEqual(['old', 1]);

    const write = peer.items.change(1, 'new');
    expect(await outlastsRoundTrip(write, redis)).toBe(true);
    relay.restore();
    await eventually(async () => expect(await outlastsRoundTrip(write, redis)).toBe(false), 700);
  });

  it.each([undefined, { only: 'subscribers' as const }])(
    'waits once for a silent holder: %j',
    async (filter) => {
      const { redis, relay, peer } = await bootRelayedPair(strict());
      relay.mute(filter);
      const startedAt = performance.now();
      // The holder may have had one renewal on its way.
      await peer.items.change(1, 'new');
      await peer.items.change(1, 'new');
      expect(performance.now() - startedAt).toBeLessThan(2400);

      for (let turn = 0; turn < 5; turn++)
        expect(await outlastsRoundTrip(peer.items.change(1, 'newer'), redis)).toBe(false);
    },
  );

  it('does not wait for an app that has closed', async () => {
    const { redis, app, peer } = await bootRelayedPair(strict());
    expect(await holders(redis)).toHaveLength(2);
    await app.close();
    expect(await holders(redis)).toHaveLength(1);
    expect(await outlastsRoundTrip(peer.items.change(1, 'new'), redis)).toBe(false);
  });

  it('holds up no read, no write to another cache, and no read after a synchronous write', async () => {
    const { redis, relay } = await bootRelayedPair(strict());
    class Writer {
      @CacheInvalidate({ name: 'item', key: '#p0' })
      forget(id: number): number {
        return id;
      }
    }
    const caches = { item: { cacheType: 'BOTH', syncLocal: 'strict' }, other: { cacheType: 'BOTH' } };
    const { manager, get } = await createApp([Writer], { redis: redis.url, caches, remoteTimeout: '5s' });
    relay.hold();

    const write = manager.getCache('item').remove(1);
    get(Writer).forget(2);
    await manager.getCache('other').put(1, 'one');
    expect(await manager.getCache('item').computeIfAbsent(3, () => 'three')).toBe('three');
    expect(await outlastsRoundTrip(write, redis)).toBe(true);
  });

  it('is confirmed for a service that keeps no copies, or only invalidates tags', async () => {
    const { redis, relay, app, database } = await bootRelayedPair(strict());
    const remote = await bootItemApp(database, { ...strict('REMOTE'), redis: redis.url });
    const bare = await createApp([], { ...strict(), redis: redis.url });
    await holdCopy(app, () => Promise.all([app.items.find(1), app.items.page(1)]));
    relay.delay(40, { only: 'subscribers' });

    await remote.items.change(1, 'new');
    expect(await app.items.find(1)).toBe('new');
    await bare.manager.invalidateTags('pages');
    expect(await app.items.page(1)).toBe('new');
    expect(await holders(redis)).toHaveLength(2);
  });

  it.each([
    ['is flushed', (redis) => redis.client.flushall()],
    ['has a damaged list', (redis) => redis.client.multi().del(LIST).rpush(LIST, 'x').exec()],
    ['has lost its scripts', (redis) => redis.client.script('FLUSH')],
    ['is full', (redis) => redis.client.config('SET', 'maxmemory', '1')],
  ])('reaches an unheard holder when Redis %s', async (_, disturb) => {
    const { redis, relay, app, peer } = await bootRelayedPair(strict('BOTH', { remoteTimeout: '200ms' }));
    await holdCopy(app, () => app.items.find(1));
    relay.hold();
    await disturb(redis);

    await peer.items.change(1, 'new');
    expect(await app.items.find(1)).toBe('new');
    relay.restore();
    await holdCopy(peer, () => peer.items.find(2));
  });

  it('waits out the leases of the last master', async () => {
    const [master, replica] = [await forThisTest(startRedis()), await forThisTest(startRedis())];
    const database = new Database();
    const relay = await forThisTest(startRelay(master.port));
    const writer = await bootItemApp(database, { ...strict(), redis: replica.url });
    const reader = await bootItemApp(database, { ...strict(), redis: relay.url, remoteTimeout: '200ms' });
    await holdCopy(reader, () => reader.items.find(1));
    relay.hold();
    // What a promoted replica holds: a list from another server that lacks the reader.
    await replica.client.set(LIST, (await master.client.get(LIST)).split(' ')[0]);

    await writer.items.change(1, 'new');
    expect(await reader.items.find(1)).toBe('new');
  });

  it('falls under the outage rules if Redis missed it', async () => {
    const { redis, relay, app, peer } = await bootRelayedPair(strict('BOTH', { remoteTimeout: '200ms' }));
    await holdCopy(peer, () => peer.items.find(1));
    relay.cut();
    await app.until('degraded');
    expect(await outlastsRoundTrip(app.items.change(1, 'new'), redis)).toBe(false);
    relay.restore();
    await eventually(async () => expect(await peer.items.find(1)).toBe('new'));
  });
});

it.each(['BOTH', 'LOCAL'])(
  'a tracked strict %s entry ends with a write to an ordinary cache',
  async (cacheType) => {
    const redis = await forThisTest(startRedis());
    const relay = await forThisTest(startRelay(redis.port));
    let price = 1;
    class Shop {
      @Cached({ name: 'page', cacheType: cacheType as 'BOTH', track: true, syncLocal: 'strict' })
      async page() {
        return `costs ${await this.price(1)}`;
      }

      @Cached({ name: 'price', cacheType: 'BOTH' })
      async price(_id: number) {
        return price;
      }
    }
    const writer = await createApp([Shop], { redis: redis.url, remoteTimeout: '5s' });
    const reader = await createApp([Shop], { redis: relay.url, remoteTimeout: '5s' });
    for (const delay of [40, 1700]) {
      await holdCopy(reader, () => reader.get(Shop).page());
      relay.delay(delay, { only: 'subscribers' });
      price++;
      await writer.manager.getCache('price').remove(1);
      expect(await reader.get(Shop).page()).toBe(`costs ${price}`);
    }
  },
);

it('a strict REQUEST entry ends with a write in another process', async () => {
  const { relay, app, peer } = await bootRelayedPair(strict('REQUEST'));
  await app.manager.requestScope(async () => {
    for (const fault of [() => relay.delay(40), () => relay.hold()]) {
      await holdCopy(app, () => app.items.find(1));
      fault();
      await peer.items.change(1, String(fault));
      expect(await app.items.find(1)).toBe(String(fault));
    }
  });
});

it('holds on a cluster, for keys on every master', async () => {
  const cluster = await forThisTest(startCluster());
  const { app, peer } = await bootPair({ ...strict(), redis: { cluster: cluster.nodes } });
  for (const id of IDS) {
    await holdCopy(app, () => app.items.find(id));
    await peer.items.change(id, 'new');
    expect(await app.items.find(id)).toBe('new');
  }
});

it('needs no command beyond the documented ACL line', async () => {
  const redis = await forThisTest(startRedis());
  const rules =
    'on >secret resetchannels ~cache:* &cache:* +info +mget +evalsha +eval +subscribe +publish +time +get +set +unlink +pttl +pexpire +persist +zadd +zscore +zcard +zrange +zremrangebyrank';
  await redis.client.call('ACL', 'SETUSER', 'app', ...rules.split(' '));
  const { app, peer } = await bootPair({ ...strict(), redis: `redis://app:secret@127.0.0.1:${redis.port}` });
  await holdCopy(app, () => app.items.find(1));
  await peer.items.change(1, 'new');
  expect(await app.items.find(1)).toBe('new');
  await app.close();
  expect(await redis.client.call('ACL', 'LOG')).toEqual([]);
  expect(await redis.client.pttl(LIST)).toBeGreaterThan(0);
});

it('an app with no strict cache takes no lease and asks no one', async () => {
  const { redis, app } = await bootRelayedPair({ cacheType: 'BOTH' });
  await app.items.change(1, 'new');
  await app.manager.invalidateTags('pages');
  expect(await redis.client.exists(LIST)).toBe(0);
});

it.each([
  ['BOTH', 1],
  ['LOCAL', 2],
])('on a custom store, a strict %s cache warns and keeps no local copies', async (cacheType, loads) => {
  const database = new Database();
  const app = await bootItemApp(database, {
    ...strict(cacheType),
    store: new MemoryStore(),
    keyPrefix: uniquePrefix(),
  });
  await app.items.find(1);
  await app.items.find(1);
  expect([database.loads, app.manager.stats()[0].localHits]).toEqual([loads, 0]);
  expect(app.logs.warn).toContainEqual(expect.stringMatching(/Items\.find.*custom store.*no local copies/));
});

it('refuses another word, and names the choices', async () => {
  await expect(createApp([], { defaults: { syncLocal: 'always' } })).rejects.toThrow(
    "use true, false or 'strict'",
  );
});
