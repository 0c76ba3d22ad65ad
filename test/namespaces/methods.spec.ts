import { Controller, Get, Injectable, Param, Post, Scope } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import {
  Cached,
  CacheInvalidate,
  CacheModule,
  CacheNamespace,
  CacheRefresh,
  EnableCache,
  SkipCacheNamespace,
} from 'nestjs-method-cache';
import { moduleOf } from '../module/boot.js';
import { serve } from '../module/http.js';
import { createApp } from '../support/app.js';
import { clears, fresh, GLOBS, isCached, repository } from './repository.js';

const saveClearsFind = (writer, reader = writer) =>
  clears(
    () => writer.save(),
    () => reader.find(1),
  );

afterEach(() => jest.useRealTimers());

describe('the methods of a namespace', () => {
  it('leave out hooks, accessors, generators and static methods, even under *', async () => {
    @CacheNamespace({ reads: ['*'] })
    class Users {
      async find() {
        return fresh();
      }
      onModuleInit() {
        return fresh();
      }
      toJSON() {
        return fresh();
      }
      get now() {
        return fresh();
      }
      *rows() {
        yield fresh();
      }
      static make() {
        return fresh();
      }
    }
    const { get, logs } = await createApp([Users]);
    const users = get(Users);
    const reads = [users.onModuleInit, users.toJSON, Users.make].map((one) => () => one.call(users));

    for (const read of [...reads, () => users.now, () => [...users.rows()][0]])
      expect(await isCached(read)).toBe(false);
    expect(logs.log).toContain('Namespace "Users" of Users: reads find; writes none');
  });

  it('leave out those with @SkipCacheNamespace, and their overrides', async () => {
    @CacheNamespace(GLOBS)
    class Users {
      async find() {
        return fresh();
      }
      @SkipCacheNamespace()
      async findLive() {
        return fresh();
      }
      @SkipCacheNamespace()
      async save() {}
    }
    class Admins extends Users {
      override async findLive() {
        return fresh();
      }
    }
    const { get, logs } = await createApp([Users, Admins]);

    for (const users of [get(Users), get(Admins)]) {
      expect(await isCached(() => users.findLive())).toBe(false);
      expect(await saveClearsFind(users)).toBe(false);
    }
    expect(logs.warn).toEqual([]);
  });

  it("yield to a method's own decorator", async () => {
    @CacheNamespace(GLOBS)
    class Users {
      async find(_page = 1) {
        return fresh();
      }
      @Cached({ name: 'counts' })
      async findCount() {
        return fresh();
      }
      async save() {}
      @CacheInvalidate({ name: 'Users', key: "['Users.find', #page]" })
      async savePage(page: number) {
        return page;
      }
    }
    const { get, logs } = await createApp([Users]);
    const users = get(Users);
    const savePage = () => users.savePage(1);

    expect(await saveClearsFind(users, { find: () => users.findCount() })).toBe(false);
    expect(await clears(savePage, () => users.find(1))).toBe(true);
    expect(await clears(savePage, () => users.find())).toBe(true);
    expect(await clears(savePage, () => users.find(2))).toBe(false);
    expect(logs.warn).toEqual([]);
  });

  it('take the cache options, @EnableCache and @CacheRefresh', async () => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });
    @CacheNamespace({ reads: ['find*'], expire: '1m', enabled: false })
    class Users {
      async findOff() {
        return fresh();
      }
      @EnableCache()
      async find() {
        return fresh();
      }
    }
    @CacheNamespace({ reads: ['find'] })
    class Rates {
      loads = 0;
      @CacheRefresh({ refresh: '50s' })
      async find() {
        return ++this.loads;
      }
    }
    const { get } = await createApp([Users, Rates]);
    await get(Rates).find();

    expect(await isCached(() => get(Users).findOff())).toBe(false);
    expect(await saveClearsFind({ save: () => jest.advanceTimersByTimeAsync(61_000) }, get(Users))).toBe(
      true,
    );
    expect(get(Rates).loads).toBe(2);
  });

  it('are narrowed by `methods`, which warns of a write that it leaves out', async () => {
    const Users = repository();
    const { get, logs } = await createApp([Users], { methods: { exclude: ['Users.findAll', 'Users.save'] } });

    expect(await isCached(() => get(Users).findAll())).toBe(false);
    expect(await saveClearsFind(get(Users))).toBe(false);
    expect(logs.log).toContain('Namespace "Users" of Users: reads find; writes none');
    expect(logs.warn).toEqual([
      expect.stringMatching(/leaves out Users.save, which writes to cache "Users"/),
    ]);
  });
});

describe('inheritance', () => {
  class Base {
    async find(_id?: number) {
      return fresh();
    }
    async save() {}
  }

  it('covers inherited methods, and leaves the parent as it is', async () => {
    const { find } = Base.prototype;
    @CacheNamespace(GLOBS)
    class Users extends Base {}
    @CacheNamespace(GLOBS)
    class Orders extends Base {}
    const { get } = await createApp([Base, Users, Orders]);

    expect(await saveClearsFind(get(Users))).toBe(true);
    expect(await saveClearsFind(get(Orders), get(Users))).toBe(false);
    expect(await get(Users).find(1)).not.toBe(await get(Orders).find(1));
    expect(await isCached(() => get(Base).find(1))).toBe(false);
    expect(Base.prototype.find).toBe(find);
  });

  it('gives each subclass a cache of its own, for its new methods and overrides too', async () => {
    @CacheNamespace({ reads: ['find*'], writes: ['save', 'import*'] })
    abstract class Repository extends Base {}
    class Users extends Repository {
      override async find(id: number) {
        return (await super.find(id)) + 0.5;
      }
      async findByName() {
        return fresh();
      }
      async importAll() {}
    }
    class Orders extends Repository {}
    const { get, manager } = await createApp([Orders, Users]);
    const users = get(Users);

    expect((await users.find(1)) % 1).toBe(0.5);
    expect(await saveClearsFind(users)).toBe(true);
    expect(await saveClearsFind({ save: () => users.importAll() }, { find: () => users.findByName() })).toBe(
      true,
    );
    expect(await saveClearsFind(get(Orders), users)).toBe(false);
    expect(
      manager
        .stats()
        .map(({ name }) => name)
        .sort(),
    ).toEqual(['Orders', 'Users']);
  });

  it('shares a named namespace with subclasses, but not its entries', async () => {
    const Users = repository('Users', { ...GLOBS, name: 'people' });
    class Admins extends Users {}
    const { get } = await createApp([Users, Admins]);

    expect(await get(Admins).find(1)).not.toBe(await get(Users).find(1));
    expect(await saveClearsFind(get(Admins), get(Users))).toBe(true);
  });

  it("lets a subclass replace its parent's reads, and add to its writes", async () => {
    const Users = repository('Users', { ...GLOBS, name: 'people' });
    @CacheNamespace({ reads: ['find', 'count'] })
    class Admins extends Users {}
    const { get } = await createApp([Users, Admins]);

    expect(await isCached(() => get(Admins).findAll())).toBe(false);
    expect(await isCached(() => get(Admins).count())).toBe(true);
    expect(await saveClearsFind(get(Admins))).toBe(true);
    expect(await saveClearsFind(get(Admins), get(Users))).toBe(true);
  });

  it('clears for a `super` call of a writing method', async () => {
    class Admins extends repository() {
      override async save() {}
      async promote() {
        await super.save();
      }
    }
    const admins = (await createApp([Admins])).get(Admins);

    expect(await saveClearsFind({ save: () => admins.promote() }, admins)).toBe(true);
  });

  it("yields to a parent's decorator", async () => {
    class Parent extends Base {
      @Cached({ name: 'own', key: '#id' })
      override async find(id: number) {
        return fresh() + id;
      }
    }
    @CacheNamespace(GLOBS)
    class Users extends Parent {
      override async find(id: number) {
        return super.find(id);
      }
      async findAll() {}
    }
    const { get, manager } = await createApp([Users]);

    expect(await get(Users).find(1)).toBe(await manager.getCache('own').get(1));
    expect(await saveClearsFind(get(Users))).toBe(false);
  });

  it('covers a method that the constructor of a subclass has bound', async () => {
    class Admins extends repository() {
      constructor() {
        super();
        this.save = this.save.bind(this);
      }
      override async save() {}
    }
    const { get, logs } = await createApp([Admins]);

    expect(await saveClearsFind(get(Admins))).toBe(true);
    expect(logs.warn).toEqual([]);
  });
});

describe('providers', () => {
  it.each([
    ['useValue', (type) => ({ useValue: new type() })],
    ['useFactory', (type) => ({ useFactory: () => new type() })],
  ])('cover %s', async (_, provider) => {
    const Users = repository();
    const { get } = await createApp([{ provide: Users, ...provider(Users) }]);

    expect(await saveClearsFind(get(Users))).toBe(true);
    expect(await isCached(() => new Users().find(1))).toBe(false);
  });

  it('cover a lazy module, whose mistakes fail its load', async () => {
    const loader = (await createApp()).get(LazyModuleLoader);
    const load = (type) => loader.load(() => moduleOf(type.name, { providers: [type] }));
    const Users = repository();

    expect(await saveClearsFind((await load(Users)).get(Users))).toBe(true);
    await expect(load(repository('Orders', { reads: ['fnid'] }))).rejects.toThrow(/"fnid" in `reads`/);
  });

  it('share one cache among request-scoped instances, with a warning', async () => {
    const Users = repository('Users', { reads: ['find'], writes: ['save'] });
    Injectable({ scope: Scope.REQUEST })(Users);
    const { module, logs } = await createApp([Users]);
    const [one, other] = [await module.resolve(Users), await module.resolve(Users)];

    expect(one).not.toBe(other);
    expect(await one.find(1)).toBe(await other.find(1));
    expect(await saveClearsFind(one, other)).toBe(true);
    expect(logs.warn).toEqual([expect.stringMatching(/^Users.find: .*request-scoped.*cacheType REQUEST/)]);
  });

  it('keep a REQUEST namespace within its request', async () => {
    const Users = repository('Users', { ...GLOBS, cacheType: 'REQUEST' });
    const { get, manager } = await createApp([Users]);

    expect(await manager.requestScope(() => saveClearsFind(get(Users)))).toBe(true);
    expect(await isCached(() => manager.requestScope(() => get(Users).find(1)))).toBe(false);
  });

  it('cover controllers, whose inherited routes keep their order', async () => {
    class Routes {
      @Get('count')
      async count() {
        return { count: fresh() };
      }
      @Get(':id')
      async find(@Param('id') id: string) {
        return { id, load: fresh() };
      }
    }
    @Controller('users')
    @CacheNamespace(GLOBS)
    class Users extends Routes {
      @Post()
      async save() {
        return {};
      }
    }
    const { request } = await serve({ imports: [CacheModule], controllers: [Users] });
    const find = async () => (await request('/users/7')).load;

    expect(await request('/users/7')).toMatchObject({ id: '7' });
    expect(await clears(() => request('/users', {}), find)).toBe(true);
    expect(await request('/users/count')).toEqual({ count: expect.any(Number) });
  });
});
