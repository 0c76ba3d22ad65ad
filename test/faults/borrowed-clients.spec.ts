import { Redis } from 'ioredis';
import { Redis as Redis5 } from 'ioredis5';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { bootItemApp, Database } from './item-app.js';
import { expectCorrectCalls, expectSharedCache } from './scenarios.js';
import { bootPair, forThisTest } from './servers.js';

let redis: TestRedis;

beforeEach(async () => void (redis = await forThisTest(startRedis())));

describe.each<[string, any]>([
  ['6', Redis],
  ['5', Redis5],
])('a borrowed client of ioredis %s', (_, Client) => {
  async function lend(options = {}) {
    const client = new Client(redis.url, { disconnectTimeout: 0, ...options }).on('error', () => {});
    await forThisTest({ stop: () => client.disconnect() });
    return client;
  }

  const bootOn = async (options, peerOptions = options) =>
    bootPair(
      { redis: { client: await lend(options) }, cacheType: 'BOTH' },
      { redis: { client: await lend(peerOptions) }, cacheType: 'BOTH' },
    );

  it.each([
    {},
    { keyPrefix: 'mine:' },
    { lazyConnect: true },
    { db: 3 },
    { enableAutoPipelining: true, keyPrefix: 'mine:' },
    { enableOfflineQueue: false },
    { stringNumbers: true },
    { protocol: 2 },
  ])('works with %j', async (options: any) => {
    const { app, peer } = await bootOn(options);
    await expectSharedCache(app, peer);

    await redis.client.select(options.db ?? 0);
    const prefixes = (await redis.client.keys('*')).map((key) => key.split('{')[0]);
    expect(new Set(prefixes)).toEqual(new Set([`${options.keyPrefix ?? ''}cache:`]));
    expect(app.outageLogs()).toEqual([]);
  });

  it('stays usable, open and free of listeners', async () => {
    const client = await lend();
    await client.ping();
    const listeners = () => client.eventNames().map((name) => [name, client.listenerCount(name)]);
    const before = listeners();
    const app = await bootItemApp(new Database(), { redis: { client }, cacheType: 'BOTH' });
    await expectCorrectCalls(app);
    await app.close();

    expect(await client.set('own', 'key')).toBe('OK');
    expect(listeners()).toEqual(before);
  });

  it.each([
    ['never reconnects', { retryStrategy: () => null }],
    ['queues and resends for ever', { maxRetriesPerRequest: null }],
  ])('survives a restart of Redis if it %s', async (_, options) => {
    const { app, peer } = await bootOn(options);
    await expectSharedCache(app, peer);

    await redis.kill();
    await expectCorrectCalls(app);
    await peer.until('degraded');
    await redis.restart();
    await expectSharedCache(app, peer);
  });

  it('does not hear the broadcasts of a client with another keyPrefix', async () => {
    const { app, peer, database } = await bootOn({ keyPrefix: 'a:' }, { keyPrefix: 'b:' });
    await peer.items.find(1);
    await app.items.save(1, 'new');
    await app.cache.clear();
    await peer.items.find(2);

    expect(await peer.items.find(1)).toBe('old');
    expect(database.loads).toBe(2);
  });
});
