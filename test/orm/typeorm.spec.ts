import {
  ClsPluginTransactional,
  Propagation,
  Transactional,
  TransactionHost,
} from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable, Module, SetMetadata } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { ClsModule } from 'nestjs-cls';
import { Cached, CacheInvalidate, CacheManager, CacheTransactional, EnableCache } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { CacheTestingModule } from 'nestjs-method-cache/testing';
import { DataSource } from 'typeorm';
import { typeormAdapter } from '../../src/integrations/orm/adapters/typeorm.js';
import { createApp } from '../support/app.js';
import { describeOrmContract, outside } from './contract.js';
import { Item, TypeormDriver } from './typeorm-driver.js';

describeOrmContract('TypeORM', new TypeormDriver());

const driver = new TypeormDriver();
const failure = new Error('rolled back');
let id = 0;

@Injectable()
class Items {
  @Cached({ name: 'items', key: '#id' })
  async find(id: number) {
    return driver.read(id);
  }

  @CacheInvalidate({ name: 'items', key: '#id' })
  async rename(id: number, tx) {
    await driver.write(id, 'new', tx);
  }
}

function cls() {
  const imports = [{ module: class Database {}, ...driver.nest(), exports: [DataSource] }];
  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
  return ClsModule.forRoot({ global: true, plugins: [new ClsPluginTransactional({ imports, adapter })] });
}

describe('on one server', () => {
  beforeAll(() => driver.connect(), 120_000);
  afterAll(() => driver.close());
  beforeEach(() => driver.insert(++id, 'old'));

  it.each([
    [Propagation.Required, 'old'],
    [Propagation.Mandatory, 'old'],
    [Propagation.Supports, 'old'],
    [Propagation.Nested, 'old'],
    [Propagation.RequiresNew, 'new'],
  ])('follows @nestjs-cls/transactional with %s', async (propagation, beforeOuterCommit) => {
    const { get } = await createApp([Items], {}, { imports: [CacheOrmModule, cls()] });
    const [items, host] = [get(Items), get(TransactionHost)];
    await items.find(id);
    await host.withTransaction(async () => {
      await host.withTransaction(propagation, () => items.rename(id, host.tx));
      expect(await outside(() => items.find(id))).toBe(beforeOuterCommit);
    });
    expect(await items.find(id)).toBe('new');
  });

  it("follows a query runner's transaction past its savepoints", async () => {
    const app = await createApp([Items, ...driver.nest().providers], {}, { imports: [CacheOrmModule] });
    const items = app.get(Items);
    const { tx, commit } = await driver.begin();
    await tx.transaction((inner) => items.rename(id, inner));
    const meanwhile = await items.find(id);
    await commit();
    expect([meanwhile, await items.find(id)]).toEqual(['old', 'new']);
  });

  describe('finding clients', () => {
    const sources: DataSource[] = [];
    const unopened = () => new DataSource(driver.source.options);
    const opened = () => ((sources[sources.length] = unopened()) as DataSource).initialize();
    afterEach(() => Promise.all(sources.splice(0).map((source) => source.destroy())));

    async function isFollowed(source: DataSource, manager: CacheManager) {
      const cache = manager.getOrCreateCache({ name: 'drafts' });
      const draft = source.transaction(async () => (await cache.put(1, 'draft'), Promise.reject(failure)));
      await expect(draft).rejects.toBe(failure);
      return (await cache.get(1)) === undefined;
    }
    const boot = (providers = [], ...imports) =>
      createApp(providers, {}, { imports: [CacheOrmModule, ...imports] });

    it.each<[string, (source: DataSource) => object]>([
      ['a factory', (source) => ({ useFactory: () => source })],
      ['a repository', (source) => ({ useValue: source.getRepository(Item) })],
      [
        "a service's field",
        (source) => ({
          useClass: class Db {
            readonly source = source;
          },
        }),
      ],
      [
        'a field that a hook sets',
        (source) => ({
          useClass: class Db {
            source;
            onModuleInit() {
              this.source = source;
            }
          },
        }),
      ],
      [
        'a field beside a getter that throws',
        (source) => ({
          useValue: {
            get touchy() {
              throw failure;
            },
            source,
          },
        }),
      ],
      ['an entity manager', (source) => ({ useValue: source.manager })],
    ])('finds it through %s', async (_, provide) => {
      const source = await opened();
      const { manager } = await boot([{ provide: 'db', ...provide(source) }], CacheTestingModule);
      expect(await isFollowed(source, manager)).toBe(true);
    });

    it('finds that of a slow factory before the first hook', async () => {
      let wasFollowed: boolean;
      const hook = (source, manager) => ({
        onModuleInit: async () => void (wasFollowed = await isFollowed(source, manager)),
      });
      await boot([
        { provide: 'db', useFactory: opened },
        { provide: 'seed', inject: ['db', CacheManager], useFactory: hook },
      ]);
      expect(wasFollowed).toBe(true);
    });

    it('finds that of a lazy module', async () => {
      @Module({ providers: [{ provide: 'db', useFactory: opened }] })
      class Lazy {}
      const { get, manager } = await boot();
      const lazy = await get(LazyModuleLoader).load(() => Lazy);
      expect(await isFollowed(lazy.get('db'), manager)).toBe(true);
    });

    it('follows one that is no provider only once it is adapted, before or after boot', async () => {
      const [early, late] = [CacheOrmModule.adapt(await opened()), await opened()];
      const { manager } = await boot();
      expect([await isFollowed(early, manager), await isFollowed(late, manager)]).toEqual([true, false]);
      expect(CacheOrmModule.adapt(late)).toBe(late);
      expect(await isFollowed(late, manager)).toBe(true);
    });

    it('refuses to adapt another object, and passes over providers that throw at a look', async () => {
      expect(() => CacheOrmModule.adapt({})).toThrow(/not a client of an ORM.*TypeORM/);
      const touchy = new Proxy(
        {},
        {
          getPrototypeOf: () => Object.prototype,
          getOwnPropertyDescriptor: () => {
            throw failure;
          },
        },
      );
      expect((await boot([{ provide: 'touchy', useFactory: () => touchy }])).logs.warn).toEqual([]);
    });

    it('warns of a version that it does not know', async () => {
      const replaced = jest.replaceProperty(typeormAdapter, 'versions', ['0.3']);
      const { logs } = await boot([{ provide: 'db', useValue: unopened() }]).finally(() =>
        replaced.restore(),
      );
      expect(logs.warn).toEqual([expect.stringMatching(/TypeORM 1\.\S+ is not a version that it knows/)]);
    });
  });

  describe("@CacheTransactional and the database's decorator", () => {
    const getTransactionalContext = () => ({ run: (work) => work() });
    /** Has the shape of typeorm-transactional's decorator. */
    function ByWrapper(_target, _name, descriptor) {
      const method = descriptor.value;
      descriptor.value = function () {
        return getTransactionalContext().run(() => method.call(this));
      };
    }

    @Injectable()
    class Orders {
      @Transactional() @CacheTransactional() async below() {}
      @EnableCache() @Transactional() @CacheTransactional() async between() {}
      @CacheTransactional() @Transactional() async above() {}
      @SetMetadata('a', 1) @EnableCache() @CacheTransactional() async unrelated() {}
      @ByWrapper @CacheTransactional() async belowWrapper() {}
    }

    it('warns of each method where it is below', async () => {
      const { logs } = await createApp([Orders], {}, { imports: [cls()] });
      expect(logs.warn.map((line) => line.split(':')[0])).toEqual([
        'Orders.below',
        'Orders.between',
        'Orders.belowWrapper',
      ]);
      expect(logs.warn[0]).toContain('Move @CacheTransactional above it, or import CacheOrmModule');
    });

    it('does not warn with CacheOrmModule', async () => {
      expect((await createApp([Orders], {}, { imports: [cls(), CacheOrmModule] })).logs.warn).toEqual([]);
    });
  });
});
