import { Injectable } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { deferred, eventually } from '../support/wait.js';
import { useRedis } from '../values/use-redis.js';
import { collectGarbage } from './collect-garbage.js';
import { createLocalCache, range } from './local-cache.js';

const POLICIES = ['AUTO', 'LRU', 'FIFO', 'NONE', 'WEAK', 'SOFT'];
const redis = useRedis();

it('an entry expires on time in a loop that never lets a timer run', async () => {
  @Injectable()
  class Counter {
    loads = 0;

    @Cached({ expire: '50ms' })
    next(): number {
      return ++this.loads;
    }
  }
  const counter = (await createApp([Counter])).get(Counter);
  const loadBegan = Date.now();
  counter.next();
  const loadEnded = Date.now();
  let lastHitBegan = loadEnded;
  for (let now = loadEnded; counter.next() === 1 && now < loadEnded + 1000; now = Date.now())
    lastHitBegan = now;

  expect(lastHitBegan).toBeLessThan(loadEnded + 50);
  expect(Date.now()).toBeGreaterThanOrEqual(loadBegan + 50);
});

describe('under fake timers', () => {
  beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
  afterEach(() => jest.useRealTimers());

  /** Reads `key` after each of the pauses, and gives whether it was there. */
  async function readAfter(cache, pauses: number[], key = 0) {
    const found = [];
    for (const pause of pauses) {
      jest.advanceTimersByTime(pause);
      found.push((await cache.get(key)) !== undefined);
    }
    return found;
  }

  it.each(POLICIES)(
    'an entry of %s expires to the millisecond, however often it is read',
    async (eviction) => {
      const { cache, store } = await createLocalCache({ eviction, expire: '10s' });
      await store([0]);
      expect(await readAfter(cache, [0, 5000, 4999, 1])).toEqual([true, true, true, false]);
    },
  );

  it('reads extend expireAfterAccess, and a pause that long ends the entry', async () => {
    const { cache, store } = await createLocalCache({ expireAfterAccess: '5s' });
    await store([0]);
    expect(await readAfter(cache, [4999, 4999, 4999, 5000])).toEqual([true, true, true, false]);
  });

  it('reads never carry an entry with expireAfterAccess past expire', async () => {
    const { cache, store } = await createLocalCache({ expire: '10s', expireAfterAccess: '5s' });
    await store([0]);
    expect(await readAfter(cache, [4000, 4000, 1999, 1])).toEqual([true, true, true, false]);
  });

  it('an entry that is stored again is not swept at its first expiry', async () => {
    const { cache, store } = await createLocalCache({ expire: '10s' });
    await store([0]);
    jest.advanceTimersByTime(9000);
    await store([0]);
    expect(await readAfter(cache, [9999, 1])).toEqual([true, false]);
  });

  it.each([
    ...['AUTO', 'LRU', 'FIFO', 'NONE', 'SOFT'].map((eviction) => ({ eviction, expire: '10s' })),
    { expireAfterAccess: '10s' },
    { localExpire: '10s' },
    { expire: '5s', staleIfError: '5s' },
  ])('expired values are freed without being read, with %j', async (options) => {
    const { store, stats } = await createLocalCache({ readOnly: true, ...options });
    const values: WeakRef<object>[] = [];
    await store(range(100), (key) => (values[key] = new WeakRef({})).deref());
    jest.advanceTimersByTime(9000);
    expect(stats().size).toBe(100);

    jest.advanceTimersByTime(5000);
    expect(stats().size).toBe(0);
    await eventually(async () => {
      await collectGarbage();
      expect(values.filter((ref) => ref.deref())).toEqual([]);
    });
  });

  it('one timer serves any number of entries, and none is left once they have expired', async () => {
    const { cache, stats } = await createLocalCache({ eviction: 'NONE', expire: '10s' });
    const idle = jest.getTimerCount();
    await cache.put('lasting', 1, { expire: '1m' });
    await cache.putAll(range(45_000).map((key) => [key, key]));
    expect(jest.getTimerCount()).toBe(idle + 1);

    jest.advanceTimersByTime(15_000);
    expect(stats().size).toBe(1);
    jest.advanceTimersByTime(50_000);
    expect([stats().size, jest.getTimerCount()]).toEqual([0, idle]);
  });

  it('flushInterval empties the cache at each interval, whatever the age of its entries', async () => {
    const { cache, store } = await createLocalCache({ flushInterval: '1m', expire: 'forever' });
    for (let round = 0; round < 2; round++) {
      jest.advanceTimersByTime(50_000);
      await store([0]);
      expect(await readAfter(cache, [9999, 1])).toEqual([true, false]);
    }
  });

  it('a flushInterval longer than any timer does not fire early', async () => {
    const { cache } = await createLocalCache({ flushInterval: '30d' });
    const day = 86_400_000;
    jest.advanceTimersByTime(30 * day - 1000);
    await cache.put(0, 1);
    expect(await readAfter(cache, [999, 1])).toEqual([true, false]);
  });

  it('a load that began before a flush is not kept', async () => {
    const { cache } = await createLocalCache({ flushInterval: '1s' });
    const load = deferred();
    const result = cache.computeIfAbsent(0, () => load.promise);
    jest.advanceTimersByTime(1000);
    load.resolve('old');
    expect([await result, await cache.get(0)]).toEqual(['old', undefined]);
  });
});

it.each(['REMOTE', 'BOTH'])(
  'flushInterval empties a %s cache in Redis, again and again',
  async (cacheType) => {
    const options = redis.options();
    await createLocalCache({ cacheType, flushInterval: '100ms' }, options);
    const { cache } = await createLocalCache({ cacheType: 'REMOTE' }, options);
    for (let round = 0; round < 2; round++) {
      await cache.put(0, 'value');
      await eventually(async () => expect(await cache.get(0)).toBeUndefined());
    }
  },
);
