import { forwardRef } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { Cached, CacheInvalidate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { moduleOf } from './boot.js';
import { setEnvironment } from './environment.js';
import { useRedis } from './redis.js';
import { fresh, isCached, Users, UserWriter } from './users.js';

const redis = useRedis();

class Orders {
  @Cached() async find() {
    return fresh();
  }
  @Cached() async findAll() {
    return fresh();
  }
}

class Stock {
  @Cached() async count() {
    return fresh();
  }
}

const StockModule = moduleOf('StockModule', {
  providers: [{ provide: Stock, useFactory: () => new Stock() }],
});
const OrderModule = moduleOf('OrderModule', {
  imports: [forwardRef(() => StockModule)],
  controllers: [Orders],
});
const UserModule = moduleOf('UserModule', { providers: [Users], global: true });

const METHODS = [
  [Users, 'find'],
  [Orders, 'find'],
  [Orders, 'findAll'],
  [Stock, 'count'],
] as const;

async function cachedMethods(options, imports: unknown[] = [UserModule, OrderModule]) {
  const { module } = await createApp([], options, { imports });
  const cached = [];
  for (const [type, method] of METHODS) {
    if (await isCached(() => module.get(type)[method](1))) cached.push(`${type.name}.${method}`);
  }
  return cached;
}

describe('the pointcut', () => {
  it.each([
    ['everything by default', {}, ['Users.find', 'Orders.find', 'Orders.findAll', 'Stock.count']],
    [
      'a module with its imports',
      { basePackages: [OrderModule] },
      ['Orders.find', 'Orders.findAll', 'Stock.count'],
    ],
    ['a module without its importers', { basePackages: [StockModule] }, ['Stock.count']],
    ['modules by glob', { basePackages: ['User*', '?tockModule'] }, ['Users.find', 'Stock.count']],
    ['included methods', { methods: { include: ['*.find'] } }, ['Users.find', 'Orders.find']],
    ['all but excluded methods', { methods: { exclude: ['Orders.*'] } }, ['Users.find', 'Stock.count']],
    [
      'what all filters agree on',
      { basePackages: ['Order*'], methods: { include: ['*.find*'], exclude: ['*All'] } },
      ['Orders.find'],
    ],
  ])('selects %s', async (_what, options, expected) => {
    expect(await cachedMethods(options)).toEqual(expected);
  });

  it('takes its filters from the environment', async () => {
    setEnvironment({
      CACHE_BASE_PACKAGES: 'OrderModule, UserModule',
      CACHE_INCLUDE_METHODS: '*.find*',
      CACHE_EXCLUDE_METHODS: 'Orders.findAll',
    });

    expect(await cachedMethods({})).toEqual(['Users.find', 'Orders.find']);
  });

  it.each([
    ['a static module', () => moduleOf('Shop', { imports: [UserModule] })],
    ['a dynamic module', () => ({ module: moduleOf('Shop', {}), imports: [UserModule] })],
  ])('covers a global module that %s imports', async (_kind, shop) => {
    expect(await cachedMethods({ basePackages: ['Shop'] }, [shop(), OrderModule])).toEqual(['Users.find']);
  });

  it('overlooks the mistakes of a method that it leaves out', async () => {
    class Vendor {
      @Cached({ expire: 0 }) async find() {
        return fresh();
      }
    }
    const { get } = await createApp([Vendor], { methods: { exclude: ['Vendor.*'] } });

    expect(await isCached(() => get(Vendor).find())).toBe(false);
  });

  it('applies `methods` to an instance that ModuleRef creates', async () => {
    const { module } = await createApp([Users], { methods: { include: ['*.find'] } });
    const orders = await module.get(ModuleRef).create(Orders);

    expect([await isCached(() => orders.find()), await isCached(() => orders.findAll())]).toEqual([
      true,
      false,
    ]);
  });
});

describe('a filter that parts readers from writers', () => {
  it.each([
    ['`methods`', { methods: { exclude: ['UserWriter.*'] } }],
    ['`basePackages`', { basePackages: [UserModule] }],
  ])('warns when %s drops a write to a cache in use', async (_filter, options) => {
    const { logs } = await createApp([UserWriter], options, { imports: [UserModule] });

    expect(logs.warn).toEqual([expect.stringMatching(/UserWriter\.remove.*"user".*Include the method/)]);
  });

  it('warns when it drops an invalidation of tags in use', async () => {
    class News {
      @Cached({ tags: ['news'] }) async latest() {}
      @CacheInvalidate({ tags: ['news'] }) async publish() {}
    }
    const { logs } = await createApp([News], { methods: { exclude: ['News.publish'] } });

    expect(logs.warn).toEqual([expect.stringContaining('News.publish')]);
  });

  it('says nothing when it drops both', async () => {
    expect((await createApp([Users, UserWriter], { methods: { exclude: ['User*'] } })).logs.warn).toEqual([]);
  });

  it.each([
    ['`methods`', { methods: { exclude: ['Users.find'] } }],
    ['`basePackages`', { basePackages: [StockModule] }],
  ])('keeps a cache for the manager when %s drops its only reader', async (_filter, options) => {
    const { manager } = await createApp([Users], options, { imports: [StockModule] });
    expect(manager.stats().map(({ name }) => name)).toEqual(['Stock.count']);
    await manager.getCache('user').put(1, 'Ann');

    expect(await manager.getCache('user').get(1)).toBe('Ann');
  });

  it.each([{}, { search: {} }])("keeps a dropped reader's settings, with `caches` of %j", async (caches) => {
    class Search {
      @Cached({ name: 'search', keyConvertor: 'sorted' }) async find(_query) {}
    }
    const { manager } = await createApp([Search], { caches, methods: { exclude: ['Search.*'] } });
    await manager.getCache('search').put({ a: 1, b: 2 }, 'found');

    expect(await manager.getCache('search').get({ b: 2, a: 1 })).toBe('found');
  });

  it('still removes for other processes when it drops only the reader', async () => {
    const options = redis.options();
    const reader = await createApp([Users], options);
    const writer = await createApp([Users, UserWriter], { ...options, methods: { exclude: ['Users.find'] } });
    const before = await reader.get(Users).find(1);
    await writer.get(UserWriter).remove(1);

    expect(await reader.get(Users).find(1)).not.toEqual(before);
  });
});
