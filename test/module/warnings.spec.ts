import { Cached, CacheInvalidate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { setEnvironment } from './environment.js';
import { useRedis } from './redis.js';
import { fresh, isCached, Users, UserWriter } from './users.js';

const redis = useRedis();

class Rates {
  @Cached({ cacheType: 'REMOTE' }) async today() {
    return fresh();
  }
  @Cached({ cacheType: 'BOTH' }) async yesterday() {
    return fresh();
  }
}

describe('boot warnings', () => {
  it('are absent from a sound app', async () => {
    const { logs } = await createApp([Users, UserWriter]);

    expect([...logs.warn, ...logs.error]).toEqual([]);
  });

  it('say once that REMOTE and BOTH caches run in the process without Redis', async () => {
    const { logs, get } = await createApp([Rates, Users]);

    expect(logs.warn).toEqual([
      expect.stringMatching(/"Rates\.today", "Rates\.yesterday"\..*CACHE_REDIS_URL/),
    ]);
    expect(await isCached(() => get(Rates).today())).toBe(true);
  });

  it('name the generated names in Redis under the default prefix', async () => {
    const { logs } = await createApp([Rates, Users], { ...redis.options(), keyPrefix: undefined });

    expect(logs.warn).toEqual([
      expect.stringMatching(/: Rates\.today, Rates\.yesterday\..*CACHE_KEY_PREFIX/),
    ]);
  });

  it('leave generated names alone under a chosen prefix', async () => {
    expect((await createApp([Rates], redis.options())).logs.warn).toEqual([]);
  });

  it.each([
    ['CACHE_EXPIRES', 'CACHE_EXPIRE'],
    ['CACHE_DEFAULT_EXPIRE', 'CACHE_EXPIRE'],
    ['CACHE_CACHE_TYPE', 'CACHE_TYPE'],
  ])('offer the right name for %s, and ignore foreign variables', async (name, meant) => {
    setEnvironment({ [name]: '5m', CACHE_DIR: '/cache' });

    expect((await createApp([Users])).logs.warn).toEqual([`${name} is ignored: did you mean ${meant}?`]);
  });

  it('name an option that has no effect', async () => {
    const { logs } = await createApp([Users], { caches: { user: { nullExpire: '1m' } } });

    expect(logs.warn).toEqual([expect.stringMatching(/Users\.find.*`nullExpire`.*cacheNullValue/)]);
  });
});

describe('a default `softTimeout`', () => {
  const defaults = { softTimeout: '1s' };
  const stale = { user: { staleIfError: '1m' } };

  it.each([
    ['in `defaults`', { defaults }, {}],
    ['in the environment', {}, { CACHE_SOFT_TIMEOUT: '1s' }],
    ['in another area than the stale values', { areas: { eu: { defaults } }, caches: stale }, {}],
  ])('%s warns without `staleIfError`', async (_place, options, variables) => {
    setEnvironment(variables);

    expect((await createApp([Users], options)).logs.warn).toEqual([
      expect.stringMatching(/`softTimeout`.*no effect.*`staleIfError`/),
    ]);
  });

  it('is silent once one cache has `staleIfError`', async () => {
    expect((await createApp([Users], { defaults, caches: { ...stale, other: {} } })).logs.warn).toEqual([]);
  });
});

describe('`flushInterval` on a REQUEST cache', () => {
  afterEach(() => jest.useRealTimers());

  it('empties the requests that are under way, and so is not warned of', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    const { manager, get, logs } = await createApp([Users], {
      caches: { user: { cacheType: 'REQUEST', flushInterval: '1s' } },
    });

    await manager.requestScope(async () => {
      const first = await get(Users).find(1);
      expect(await get(Users).find(1)).toEqual(first);
      jest.advanceTimersByTime(1001);
      expect(await get(Users).find(1)).not.toEqual(first);
    });
    expect(logs.warn).toEqual([]);
  });
});

describe('a write with an odd key', () => {
  class Writer {
    @CacheInvalidate({ name: 'user' }) async remove(_user) {}
  }

  it.each([
    ['an object by default', { id: 1 }, /Writer\.remove.*object.*`key`/],
    ['undefined', undefined, /Writer\.remove.*undefined.*`key`/],
  ])('warns once of a key that is %s', async (_kind, argument, warning) => {
    const { logs, get } = await createApp([Users, Writer]);
    await get(Writer).remove(argument);
    await get(Writer).remove(argument);

    expect(logs.warn).toEqual([expect.stringMatching(warning)]);
  });
});
