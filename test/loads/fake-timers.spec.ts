import { Cached, CacheRefresh } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { deferred } from '../support/wait.js';
import { createEcho } from '../values/echo.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';

const redis = useRedis();

afterEach(() => (jest.restoreAllMocks(), jest.useRealTimers()));

it.each(SHARED_TYPES)("a %s cache works under all of jest's fake timers", async (cacheType) => {
  const { echo, cache } = await createEcho({ cacheType }, redis.options());
  jest.useFakeTimers();

  expect([await echo(1, 'old'), await echo(1)]).toEqual(['old', 'old']);
  await cache.remove(1);
  expect(await echo(1, 'new')).toBe('new');
  jest.useRealTimers();
  expect(await echo(1)).toBe('new');
});

it('lets no `loadTimeout` keep the process alive after the app has closed', async () => {
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
  const source = jest.fn().mockResolvedValueOnce('first').mockReturnValue(deferred().promise);
  class Rows {
    @Cached({ loadTimeout: '8m' })
    @CacheRefresh({ refresh: '1m' })
    async find() {
      return source();
    }
  }
  const app = await createApp([Rows]);
  await app.get(Rows).find();
  const timers = jest.spyOn(globalThis, 'setTimeout');
  await jest.advanceTimersByTimeAsync(60_000);
  const holding = () => timers.mock.results.filter(({ value }) => value.hasRef());
  expect(holding()).toHaveLength(1);

  await app.close();

  expect(holding()).toEqual([]);
});
