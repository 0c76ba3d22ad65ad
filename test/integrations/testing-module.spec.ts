import { Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Cached, CacheManager, CacheModule, CacheRefresh, CacheUpdate } from 'nestjs-method-cache';
import { CacheTestingModule, resetCaches } from 'nestjs-method-cache/testing';
import { createApp } from '../support/app.js';
import { MemoryStore } from '../support/memory-store.js';
import { startRedis } from '../support/redis-server.js';
import { deferred, eventually } from '../support/wait.js';

const source = jest.fn();

class Users {
  @Cached({ name: 'user', cacheType: 'REMOTE' })
  async find(id) {
    return source(id);
  }

  @CacheUpdate({ name: 'user', key: '#id', value: '#result' })
  async save(id) {
    return `saved ${id}`;
  }
}

let redis;
const modules = [];

async function compile(imports, providers: any[] = [Users], adjust = (builder) => builder) {
  const module = await adjust(Test.createTestingModule({ imports, providers })).compile();
  modules.push(module);
  return module;
}

async function loadsInTwoCalls(module) {
  source.mockClear();
  await module.get(Users).find(1);
  await module.get(Users).find(1);
  return source.mock.calls.length;
}

beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis.stop());
beforeEach(() => void source.mockReset().mockReturnValue('loaded'));
afterEach(async () => {
  jest.useRealTimers();
  delete process.env.CACHE_REDIS_URL;
  await Promise.all(modules.splice(0).map((module) => module.close()));
});

describe('CacheTestingModule', () => {
  const connections = async () => (await redis.client.info('stats')).match(/connections_received:\d+/)[0];

  it('caches with no other module', async () => {
    expect(await loadsInTwoCalls(await compile([CacheTestingModule]))).toBe(1);
  });

  it.each([
    ['forRoot', () => CacheModule.forRoot({ redis: redis.url, requireRemote: true })],
    ['forRootAsync', () => CacheModule.forRootAsync({ useFactory: async () => ({ redis: redis.url }) })],
    ['an area', () => CacheModule.forRoot({ areas: { other: { redis: redis.url } } })],
    ['the environment', () => ((process.env.CACHE_REDIS_URL = redis.url), CacheModule)],
    ['a custom store', () => CacheModule.forRoot({ store: new MemoryStore() })],
  ])('leaves alone the remote store set by %s, in either order of imports', async (_place, cacheModule) => {
    @Module({ imports: [cacheModule()], providers: [Users] })
    class AppModule {}

    const before = await connections();
    for (const imports of [
      [AppModule, CacheTestingModule],
      [CacheTestingModule, AppModule],
    ]) {
      const module = await (await compile(imports, [])).init();
      expect(await loadsInTwoCalls(module)).toBe(1);
      for (const { status } of module.get(CacheManager).health()) expect(status).toBe('local');
    }
    expect(await connections()).toBe(before);
  });

  it("keeps the app's other settings, and follows fake timers", async () => {
    const module = await compile([CacheTestingModule, CacheModule.forRoot({ defaults: { expire: '5s' } })]);
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    expect(await loadsInTwoCalls(module)).toBe(1);
    jest.advanceTimersByTime(4999);
    expect(await loadsInTwoCalls(module)).toBe(0);
    jest.advanceTimersByTime(2);
    expect(await loadsInTwoCalls(module)).toBe(1);
  });

  it('works under useMocker', async () => {
    const module = await compile([CacheTestingModule], [Users], (builder) => builder.useMocker(() => ({})));
    expect(await loadsInTwoCalls(module)).toBe(1);
  });

  it('runs every call in pass-through mode, also after an update', async () => {
    const module = await compile([
      CacheModule.forRoot({ redis: redis.url }),
      CacheTestingModule.passThrough(),
    ]);
    expect(await module.get(Users).save(1)).toBe('saved 1');
    expect(await loadsInTwoCalls(module)).toBe(2);
    expect(module.get(CacheManager).health()).toMatchObject([{ status: 'local' }]);
  });

  it('still fails boot for a wrong decorator in pass-through mode', async () => {
    class Wrong {
      @Cached({ key: '#missing' })
      async find(_id) {}
    }
    await expect(compile([CacheTestingModule.passThrough()], [Wrong])).rejects.toThrow(/Wrong\.find/);
  });
});

describe('resetCaches', () => {
  it.each(['the process', 'Redis'])('empties the caches in %s and zeroes their statistics', async (place) => {
    const options = place === 'Redis' ? { redis: redis.url, remoteTimeout: '5s' } : {};
    const { module, manager } = await createApp([Users], options);
    const made = manager.getOrCreateCache({ name: 'made' });
    const fresh = manager.stats();
    await loadsInTwoCalls(module);
    await made.put(1, 'put');

    await resetCaches(module);
    expect(manager.stats()).toEqual(fresh);
    expect(await made.get(1)).toBeUndefined();
    expect(await loadsInTwoCalls(module)).toBe(1);
    expect(manager.stats()[0]).toMatchObject({ hits: 1, misses: 1 });
  });

  it('reaches every scope from outside any', async () => {
    let tenant = 'a';
    const { module } = await createApp([Users], { keyScope: () => tenant });
    await loadsInTwoCalls(module);
    tenant = undefined;
    await resetCaches(module);
    tenant = 'a';
    expect(await loadsInTwoCalls(module)).toBe(1);
  });

  it('keeps a load from before it out of the next test', async () => {
    const module = await compile([CacheTestingModule]);
    const slow = deferred();
    source.mockReturnValueOnce(slow.promise);
    const earlier = module.get(Users).find(1);
    await eventually(() => expect(source).toHaveBeenCalled());
    await resetCaches(module);
    expect(await module.get(Users).find(1)).toBe('loaded');
    slow.resolve('earlier');
    await earlier;
    expect(await module.get(Users).find(1)).toBe('loaded');
  });

  it('ends refresh tasks', async () => {
    class Rates {
      @Cached()
      @CacheRefresh({ refresh: '1m' })
      async current() {
        return 1;
      }
    }
    const { module, manager } = await createApp([Rates]);
    await module.get(Rates).current();
    expect(manager.stats()[0].refreshTasks).toBe(1);
    await resetCaches(module);
    expect(manager.stats()[0].refreshTasks).toBe(0);
  });

  it("keeps one test's failing source from backing off the next test's loads", async () => {
    const { module } = await createApp([Users], { defaults: { expire: '100ms', staleIfError: '1h' } });
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    async function readAfterExpiry(load) {
      await module.get(Users).find(1);
      jest.advanceTimersByTime(101);
      source.mockImplementationOnce(load);
      return module.get(Users).find(1);
    }
    expect(await readAfterExpiry(() => Promise.reject(new Error('down')))).toBe('loaded');
    await resetCaches(module);
    expect(await readAfterExpiry(() => 'reloaded')).toBe('reloaded');
  });
});
