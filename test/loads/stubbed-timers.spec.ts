import { Cached, CacheRefresh } from 'nestjs-method-cache';
import { createLocalCache } from '../eviction/local-cache.js';
import { createApp } from '../support/app.js';
import { deferred } from '../support/wait.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';

const redis = useRedis();
const MINUTE = 60_000;
const DAY = 1440 * MINUTE;

afterEach(() => (jest.restoreAllMocks(), jest.useRealTimers()));

/** An app that uses every timer. */
async function start(cacheOptions = {}, refreshOptions = {}, moduleOptions = {}) {
  const source = jest.fn(async (): Promise<unknown> => 'row');
  class Rows {
    @Cached({ name: 'row', loadTimeout: '5s', ...cacheOptions })
    @CacheRefresh({ refresh: '1m', ...refreshOptions })
    async find(_id: number) {
      return source();
    }
    @Cached({ expire: 'forever', eviction: 'SOFT', flushInterval: '1h' })
    count(): number {
      return 1;
    }
  }
  const app = await createApp([Rows], { statInterval: '1m', ...moduleOptions });
  app.get(Rows).count();
  return { ...app, source, rows: app.get(Rows) };
}

describe.each([
  ['returns a number', () => 7],
  ['returns nothing', () => undefined],
  ['calls back at once', (callback) => (callback(), 0)],
])('when setTimeout %s', (_, stub: any) => {
  it('caches, and closes with a load under way', async () => {
    jest.spyOn(globalThis, 'setTimeout').mockImplementation(stub);
    jest.spyOn(globalThis, 'setInterval').mockImplementation(stub);
    const { rows, source, close, logs } = await start();
    expect([await rows.find(1), await rows.find(1), source.mock.calls.length]).toEqual(['row', 'row', 1]);
    const load = deferred();
    source.mockReturnValue(load.promise);
    const calls = Promise.all([rows.find(2), rows.find(2)]);
    await close();
    load.resolve('late');
    expect([await calls, logs.error]).toEqual([['late', 'late'], []]);
  });
});

describe('running all timers', () => {
  it.each(SHARED_TYPES)('ends with a %s cache', async (cacheType) => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
    const { rows } = await start({ cacheType, flushInterval: '10m' }, {}, redis.options());
    await rows.find(1);
    jest.runAllTimers();
    expect(jest.getTimerCount()).toBe(0);
    expect(await rows.find(1)).toBe('row');
  });

  it.each([
    [{ expire: 'forever' }, []],
    [{ expire: '365000d' }, []],
    [{ staleIfError: 'forever' }, []],
    [{ expireAfterAccess: '30d', eviction: 'WEAK' }, []],
    [{ expire: '1h' }, ['Date']],
  ])('ends with %j, leaving %j real', async (options, real: any) => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', ...real] });
    const { rows } = await start(options);
    await rows.find(1);
    await jest.runAllTimersAsync();
    expect(jest.getTimerCount()).toBe(0);
  });

  it('ends with a refresh that never stops, which the next read starts again', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
    const { rows, source } = await start({}, { stopRefreshAfterLastAccess: 'forever' });
    await rows.find(1);
    await jest.runAllTimersAsync();
    await rows.find(1);
    source.mockResolvedValue('new');
    await jest.advanceTimersByTimeAsync(MINUTE);
    expect(await rows.find(1)).toBe('new');
  });
});

describe('a long advance', () => {
  beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] }));

  it('leaves flushInterval on its beat', async () => {
    const { cache } = await createLocalCache({ flushInterval: '1m', expire: 'forever' });
    for (let round = 0; round < 2; round++) {
      jest.advanceTimersByTime(30 * DAY + 20_000);
      await cache.put(1, 'value');
      jest.advanceTimersByTime(39_999);
      expect(await cache.get(1)).toBe('value');
      jest.advanceTimersByTime(1);
      expect(await cache.get(1)).toBeUndefined();
    }
  });

  it('frees each entry at its own time', async () => {
    const { cache, stats } = await createLocalCache();
    for (const expire of ['forever', '400d', '30d', '1m']) await cache.put(expire, 1, { expire });
    const sizes = [MINUTE, 30 * DAY, 400 * DAY].map(
      (ms) => (jest.advanceTimersByTime(ms + 2000), stats().size),
    );
    expect([sizes, jest.getTimerCount()]).toEqual([[3, 2, 1], 0]);
  });

  it('refreshes all the way', async () => {
    const { rows, source } = await start({}, { stopRefreshAfterLastAccess: 'forever' });
    await rows.find(1);
    await jest.advanceTimersByTimeAsync(DAY);
    expect(source).toHaveBeenCalledTimes(1441);
  });

  it('is followed by statistics once a cache is used again', async () => {
    const { rows, logs } = await start();
    jest.advanceTimersByTime(30 * DAY);
    rows.count();
    logs.log.length = 0;
    jest.advanceTimersByTime(3 * MINUTE);
    expect(logs.log).toHaveLength(3);
  });
});
