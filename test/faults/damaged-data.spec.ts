import type { Redis } from 'ioredis';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { expectAgreement, expectCorrectCalls, expectSharedCache, IDS } from './scenarios.js';
import { bootPair, forThisTest } from './servers.js';

let redis: TestRedis;

beforeEach(async () => void (redis = await forThisTest(startRedis())));

const boot = (cacheType = 'REMOTE') => bootPair({ redis: redis.url, cacheType, remoteTimeout: '5s' });

describe('garbage under our keys', () => {
  const DAMAGE: Record<string, (client: Redis, key: string) => Promise<unknown>> = {
    text: (client, key) => client.set(key, 'garbage'),
    'empty text': (client, key) => client.set(key, ''),
    bytes: (client, key) => client.set(key, Buffer.from([0xff, 0, 0xfe, 0x80])),
    'a hash': (client, key) => client.multi().del(key).hset(key, 'a', 'b').exec(),
    'a sorted set': (client, key) => client.multi().del(key).zadd(key, 1, 'a').exec(),
  };
  const KINDS = { entries: '*:e:*', heads: '*:h', 'write logs': '*:w', 'all keys': '*' };

  describe.each(['REMOTE', 'BOTH'])('of a %s cache', (cacheType) => {
    it.each(Object.keys(DAMAGE))('is a miss and no outage if it is %s', async (damage) => {
      const { app, peer } = await boot(cacheType);
      await expectCorrectCalls(app);
      for (const pattern of Object.values(KINDS)) {
        const keys = await redis.client.keys(pattern);
        expect(keys).not.toEqual([]);
        await Promise.all(keys.map((key) => DAMAGE[damage](redis.client, key)));
        await expectAgreement([peer, app]);
        await expectSharedCache(app, peer);
      }
      expect(app.outageLogs()).toEqual([]);
    });
  });

  it.each(['', '1', '1\n', '1\n{"cut', '9\n"future"', '1{\n"x"', '1{"tags":7}\n"x"', '1{"tags":[[]]}\n"x"'])(
    'is a miss, and is replaced, if an entry of the present epoch holds %j',
    async (text) => {
      const { app } = await boot();
      await app.items.find(1);
      const [key] = await redis.client.keys('*:item:e:*');
      await redis.client.set(key, (await redis.client.getrange(key, 0, 11)) + text);

      expect(await app.cache.get(1)).toBeUndefined();
      expect(await app.items.find(1)).toBe('old');
      expect(await app.cache.get(1)).toBe('old');
    },
  );

  const doubling = (levels) => (levels === 0 ? '{}' : `["a",${doubling(levels - 1)},["r",${41 - levels}]]`);

  it.each([
    ['a tree that holds itself', '1\nt{"a":["r",0]}'],
    ['JSON 20,000 deep', `1\nj${'['.repeat(20_000)}${']'.repeat(20_000)}`],
    ['a tag that is no text', '1{"tags":[[{"toString":0},"token"]]}\nj1'],
    ['bytes that name a length', '1\ng["b","Buffer",{"length":2e7}]'],
    ['references that double at each level', `1\nt${doubling(40)}`],
  ])('is a miss in a BOTH cache if it holds %s', async (_, text) => {
    const { app, peer } = await boot('BOTH');
    await peer.items.find(1);
    const [key] = await redis.client.keys('*:item:e:*');
    await redis.client.set(key, (await redis.client.getrange(key, 0, 11)) + text);

    expect(await app.items.find(1)).toBe('old');
  });

  it.each(Object.keys(DAMAGE))('does not block a load if its lock holds %s', async (damage) => {
    const { app, peer, database } = await boot();
    const load = await database.stall(() => app.items.findProtected(1));
    const [lock] = await redis.client.keys('*:l:*');
    await DAMAGE[damage](redis.client, lock);

    expect([await peer.items.findProtected(1), await load.finish()]).toEqual(['old', 'old']);
    expect(app.outageLogs()).toEqual([]);
  });
});

describe('a load that a write has overtaken', () => {
  const losing = (pattern: string) => async () => redis.client.del(await redis.client.keys(pattern));

  it.each([
    ['loses the write log', losing('*:w')],
    ['loses the head', losing('*:h')],
    ['is flushed', () => redis.client.flushall()],
    ['forgets its scripts', () => redis.client.script('FLUSH')],
    ['restarts', () => redis.restart()],
  ])('is not stored if Redis then %s', async (_, lose) => {
    const { app, peer, database } = await boot();
    const load = await database.stall(() => app.items.find(1));
    await peer.items.change(1, 'new');
    await lose();
    await eventually(async () => {
      for (const { cache } of [app, peer]) {
        await cache.put(2, 'another write');
        expect(await cache.get(2)).toBeDefined();
      }
    });
    await load.finish();

    expect([await peer.items.find(1), await app.items.find(1)]).toEqual(['new', 'new']);
  });
});

it('goes on without an outage after SCRIPT FLUSH', async () => {
  const { app, peer } = await boot('BOTH');
  await expectSharedCache(app, peer);
  await redis.client.script('FLUSH');

  await expectSharedCache(app, peer);
  expect(app.outageLogs()).toEqual([]);
});

it('ignores garbage on its channels', async () => {
  const { app, peer } = await boot('BOTH');
  const notice = (fields) => JSON.stringify({ from: 'other', space: 'default:item', ...fields });
  const keys = ['', '~', '#', '"', '\ud800', '__proto__'];
  const garbage = [
    ...['', 'garbage', 'null', '7', '1e999', '[]', '{}', '{"space":', Buffer.from([0xff, 0])],
    ...[{ space: 7 }, { space: '__proto__', cleared: true }, { changed: 7 }, { changed: [null] }].map(notice),
    ...[{ changed: keys }, { unlocked: keys.map((key) => `load:${key}`) }, { unlocked: {} }].map(notice),
    notice({ space: 'default:#tags', changed: keys }),
  ];
  const channels = (await redis.client.pubsub('CHANNELS')) as string[];
  expect(channels).not.toEqual([]);
  for (const channel of channels) for (const message of garbage) await redis.client.publish(channel, message);

  await expectSharedCache(app, peer);
  expect([app.outageLogs(), app.logs.error]).toEqual([[], []]);
});

describe.each(['REMOTE', 'BOTH'])('a %s cache on a Redis at maxmemory', (cacheType) => {
  const limitMemory = (policy: string, bytes: number) =>
    redis.client.config('SET', 'maxmemory-policy', policy, 'maxmemory', bytes);

  it.each(['full of old values', 'empty'])(
    'still applies writes if Redis is %s and evicts nothing',
    async (state) => {
      const { app, peer } = await boot(cacheType);
      if (state !== 'empty') await expectSharedCache(app, peer);
      await limitMemory('noeviction', 1);

      for (const write of [app.items.save, app.items.change]) {
        await expectAgreement([peer]);
        await Promise.all(IDS.slice(0, 5).map((id) => write.call(app.items, id, write.name)));
        await expectAgreement([app, peer]);
      }
      await expectCorrectCalls(app);
      await expectAgreement([peer]);

      await limitMemory('noeviction', 0);
      await expectSharedCache(app, peer);
      expect(app.outageLogs().length).toBeLessThanOrEqual(1);
    },
  );

  it.each(['allkeys-random', 'volatile-ttl'])('serves correct values under %s eviction', async (policy) => {
    const { app, peer } = await boot(cacheType);
    await expectSharedCache(app, peer);
    const used = Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))[1]);
    await limitMemory(policy, used + 100_000);

    const ballast = app.manager.getOrCreateCache({ name: 'ballast', cacheType: 'REMOTE' });
    for (let round = 0; round < 4; round++) {
      const filling = (async () => {
        for (let key = 0; key < 50; key++) await ballast.put([round, key], 'x'.repeat(5000));
      })();
      await Promise.all([expectCorrectCalls(app), filling]);
      await expectAgreement([peer]);
    }
    expect(await redis.client.info('stats')).toMatch(/evicted_keys:[1-9]/);
  });
});
