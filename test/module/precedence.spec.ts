import { Cached, CacheModule } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { boot } from './boot.js';
import { setEnvironment } from './environment.js';
import { useRedis } from './redis.js';
import { fresh, isCached, Users, UserWriter } from './users.js';

const redis = useRedis();

afterEach(() => jest.useRealTimers());

async function createRates(decorator, options) {
  class Rates {
    @Cached({ name: 'rate', area: 'money', ...decorator })
    async today() {
      return fresh();
    }
  }
  const app = await createApp([Rates], options);
  return { ...app, rates: app.get(Rates) };
}

async function expectLife(rates, minutes: number) {
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
  const first = await rates.today();
  jest.advanceTimersByTime(minutes * 60_000 - 1);
  expect(await rates.today()).toBe(first);
  jest.advanceTimersByTime(2);
  expect(await rates.today()).not.toBe(first);
}

describe('precedence', () => {
  it.each([
    ['the decorator', 1],
    ['`caches`', 2],
    ['the area', 3],
    ["the area's variable", 4],
    ['the module', 5],
    ['the environment', 6],
    ['the default', 60],
  ])('takes the expiry from %s over all that rank below', async (_source, minutes) => {
    const from = (rank) => (rank >= minutes ? `${rank}m` : undefined);
    setEnvironment({ CACHE_AREA_MONEY_EXPIRE: from(4) ?? '', CACHE_EXPIRE: from(6) ?? '' });
    const { rates } = await createRates(
      { expire: from(1) },
      {
        caches: { rate: { area: 'money', expire: from(2) } },
        areas: { money: { defaults: { expire: from(3) } } },
        defaults: { expire: from(5) },
      },
    );

    await expectLife(rates, minutes);
  });

  it('combines different options from all sources', async () => {
    setEnvironment({ CACHE_LOCAL_LIMIT: '7' });
    const { logs } = await createRates(
      { expire: '2m' },
      {
        caches: { rate: { area: 'money', eviction: 'FIFO' } },
        areas: { money: {} },
        defaults: { readOnly: true },
      },
    );

    expect(logs.log).toContainEqual(expect.stringMatching(/"rate".*2m.*FIFO up to 7 entries.*read-only/));
  });

  it('knows an area from its variables alone, with a prefix of its own', async () => {
    setEnvironment({ CACHE_AREA_MONEY_REDIS_URL: redis.server.url, CACHE_AREA_MONEY_KEY_PREFIX: 'money:' });
    const { rates } = await createRates({}, { remoteTimeout: '5s', keyPrefix: 'other:' });

    expect(await isCached(() => rates.today())).toBe(true);
    expect(await redis.server.client.keys('money:*')).not.toEqual([]);
    expect(await redis.server.client.keys('other:*')).toEqual([]);
  });
});

describe('a bare number', () => {
  const minutes = { timeUnit: 'MINUTES' };

  it.each([
    ['on a decorator', 'the module', { expire: 3 }, { defaults: minutes }, {}],
    ['on a decorator', 'the environment', { expire: 3 }, {}, { CACHE_TIME_UNIT: 'minutes' }],
    [
      'in `caches`',
      "its method's area",
      {},
      { caches: { rate: { expire: 3 } } },
      { CACHE_AREA_MONEY_TIME_UNIT: 'minutes' },
    ],
    [
      "in an area's variable",
      'the module',
      {},
      { defaults: minutes },
      { CACHE_AREA_MONEY_EXPIRE: '3', CACHE_TIME_UNIT: 'days' },
    ],
    ['in `defaults`', 'the environment', {}, { defaults: { expire: 3 } }, { CACHE_TIME_UNIT: 'minutes' }],
    ['in `defaults`', 'no stronger source', { timeUnit: 'DAYS' }, { defaults: { expire: 180 } }, {}],
  ])('%s takes its unit from %s', async (_place, _source, decorator, options, variables) => {
    setEnvironment(variables);
    const { rates } = await createRates(decorator, { areas: { money: {} }, ...options });

    await expectLife(rates, 3);
  });

  it.each([
    [
      'put',
      async (cache) => (await cache.get(1)) ?? (await cache.put(1, fresh(), { expire: 3 }), cache.get(1)),
    ],
    ['computeIfAbsent', (cache) => cache.computeIfAbsent(1, fresh, { expire: 3 })],
  ])("given to %s counts in the cache's unit", async (_method, read) => {
    const cache = (await createApp()).manager.getOrCreateCache({ name: 'rate', timeUnit: 'MINUTES' });

    await expectLife({ today: () => read(cache) }, 3);
  });

  it('takes no unit from a decorator when it is given to the Cache API', async () => {
    const { manager } = await createRates({ expire: 1, timeUnit: 'HOURS' }, { areas: { money: {} } });
    const cache = manager.getCache('rate', 'money');

    await expectLife({ today: () => cache.computeIfAbsent(1, fresh, { expire: 180 }) }, 3);
  });

  it('has one unit in the Cache API', async () => {
    const { manager } = await createApp();
    manager.getOrCreateCache({ name: 'rate', timeUnit: 'MINUTES' });

    expect(() => manager.getOrCreateCache({ name: 'rate', timeUnit: 'DAYS' })).toThrow('`timeUnit` differs');
  });
});

describe('the kill switch', () => {
  it.each([
    [true, 'false'],
    [false, 'true'],
  ])('is off with `enabled: %s` and CACHE_ENABLED=%s', async (enabled, variable) => {
    setEnvironment({ CACHE_ENABLED: variable });
    const { get, logs } = await boot({ imports: [CacheModule.forRoot({ enabled })], providers: [Users] });

    expect(await isCached(() => get(Users).find(1))).toBe(false);
    expect(logs.warn).toEqual([expect.stringContaining('switched off')]);
  });

  it('still removes what other processes have cached', async () => {
    const options = redis.options();
    const on = await createApp([Users], options);
    const off = await createApp([Users, UserWriter], { ...options, enabled: false });
    const before = await on.get(Users).find(1);
    await off.get(UserWriter).remove(1);

    expect(await on.get(Users).find(1)).not.toEqual(before);
  });
});
