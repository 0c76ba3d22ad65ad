import { Cached, CacheRefresh } from 'nestjs-method-cache';
import { createApp } from '../support/app';
import { startRedis } from '../support/redis-server';
import { eventually } from '../support/wait';

const MINUTE = 60_000;

describe('as time passes', () => {
  beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
  afterEach(() => jest.useRealTimers());

  it('refreshes from the source through another method of the same cache', async () => {
    let source = 'old';
    class Rows {
      @Cached({ name: 'row' })
      @CacheRefresh({ refresh: '1m' })
      async outer(id) {
        return this.inner(id);
      }
      @Cached({ name: 'row' })
      async inner(_id) {
        return source;
      }
    }
    const { get } = await createApp([Rows]);
    await get(Rows).outer(1);

    source = 'new';
    await jest.advanceTimersByTimeAsync(MINUTE);

    await eventually(async () => expect(await get(Rows).outer(1)).toBe('new'));
  });

  describe('a stale value', () => {
    const source = jest.fn();
    class Rows {
      @Cached({ name: 'row', expire: '1m', staleIfError: '2m' })
      async outer(id) {
        return this.inner(id);
      }
      @Cached({ name: 'row' })
      async inner(_id) {
        return source();
      }
    }

    async function bootExpired() {
      const app = await createApp([Rows]);
      source.mockResolvedValue('old');
      await app.get(Rows).outer(1);
      jest.advanceTimersByTime(MINUTE);
      source.mockRejectedValue(new Error('down'));
      return app;
    }

    it('is not stored as fresh by a method that got it from another', async () => {
      const { get, manager } = await bootExpired();

      expect(await get(Rows).outer(1)).toBe('old');

      expect(await manager.getCache('row').get(1)).toBeUndefined();
    });

    it('is not served after the source has answered null', async () => {
      const { get } = await bootExpired();
      source.mockResolvedValueOnce(null);

      expect(await get(Rows).inner(1)).toBeNull();

      await expect(get(Rows).inner(1)).rejects.toThrow('down');
    });
  });
});

it('removes an entry from Redis for a write that comes after the cache has closed', async () => {
  const redis = await startRedis();
  try {
    const app = await createApp([], { redis: redis.url, remoteTimeout: '5s', caches: { row: {} } });
    const cache = app.manager.getCache('row');
    await cache.put(1, 'old');
    await app.close();
    expect(await redis.client.keys('*:row:e:*')).toHaveLength(1);

    await cache.remove(1);

    expect(await redis.client.keys('*:row:e:*')).toEqual([]);
  } finally {
    await redis.stop();
  }
});
