import { Cached, CacheRefresh } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { fresh } from './users.js';

beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
afterEach(() => jest.useRealTimers());

async function createRates(cached, refresh, options = {}) {
  class Rates {
    @Cached(cached) @CacheRefresh(refresh) async today() {
      return fresh();
    }
  }
  const app = await createApp([Rates], options);
  return { ...app, rates: app.get(Rates) };
}

describe('a bare number', () => {
  it.each([
    ['`caches`', { name: 'rate' }, { caches: { rate: { timeUnit: 'MILLISECONDS' } } }],
    ['`defaults`', {}, { defaults: { timeUnit: 'MILLISECONDS' } }],
  ])('on @CacheRefresh takes its unit from %s', async (_source, cached, options) => {
    const { rates } = await createRates({ expire: 5000, ...cached }, { refresh: 100 }, options);
    const first = await rates.today();
    await jest.advanceTimersByTimeAsync(150);

    expect(await rates.today()).toBe(first + 1);
  });

  it('on @CacheRefresh takes no unit from @Cached', async () => {
    const { rates } = await createRates({ expire: 1, timeUnit: 'HOURS' }, { refresh: 60 });
    const first = await rates.today();
    await jest.advanceTimersByTimeAsync(61_000);

    expect(await rates.today()).toBe(first + 1);
  });

  it("given to tryLock counts in the cache's unit", async () => {
    const cache = (await createApp()).manager.getOrCreateCache({ name: 'job', timeUnit: 'MILLISECONDS' });
    await cache.tryLock(1, 100);
    jest.advanceTimersByTime(101);

    expect(await cache.tryLock(1, 100)).not.toBeNull();
  });
});

describe('a refresh', () => {
  it.each([
    ['as long as `expire`', { expire: '1m' }, { refresh: '1m' }, /Rates\.today: `refresh` is not shorter/],
    ['longer than the default `expire`', {}, { refresh: '2h' }, /`refresh` is not shorter/],
    [
      'that stops before it starts',
      {},
      { refresh: '1m', stopRefreshAfterLastAccess: '30s' },
      /`stopRefreshAfterLastAccess` is shorter/,
    ],
  ])('%s warns at boot', async (_kind, cached, refresh, warning) => {
    expect((await createRates(cached, refresh)).logs.warn).toEqual([expect.stringMatching(warning)]);
  });

  it.each(['2m', 'forever', () => '1s'])('is not warned of under an `expire` of %p', async (expire) => {
    expect((await createRates({ expire }, { refresh: '1m' })).logs.warn).toEqual([]);
  });
});
