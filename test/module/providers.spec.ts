import { setImmediate } from 'node:timers/promises';
import { forwardRef, Inject, Injectable, Scope } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { Cached, CacheManager, CacheModule } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { boot, closeAfterTest, compile, moduleOf } from './boot.js';
import { fresh, isCached, Users, UserWriter } from './users.js';

class Inheriting extends Users {}

/** A factory that settles only once the cache has started. */
const slow = (make) => ({ inject: [CacheManager], useFactory: async () => (await setImmediate(), make()) });

const kinds: [string, () => object][] = [
  ['useClass', () => ({ useClass: Users })],
  ['inherited', () => ({ useClass: Inheriting })],
  ['useValue', () => ({ useValue: new Users() })],
  ['promised useValue', () => ({ useValue: Promise.resolve(new Users()) })],
  ['useFactory', () => ({ useFactory: () => new Users() })],
  ['async useFactory', () => ({ useFactory: async () => new Users() })],
  ['slow useFactory', () => slow(() => new Users())],
  ['request-scoped', () => ({ useClass: Users, scope: Scope.REQUEST })],
  ['transient', () => ({ useClass: Users, scope: Scope.TRANSIENT })],
  ['request-scoped useFactory', () => ({ useFactory: () => new Users(), scope: Scope.REQUEST })],
  ['transient async useFactory', () => ({ useFactory: async () => new Users(), scope: Scope.TRANSIENT })],
];

describe.each(kinds)('a %s provider', (_kind, provider) => {
  it.each(['before', 'after'])('caches, with its module imported %s CacheModule', async (order) => {
    const feature = moduleOf('Feature', { providers: [{ provide: 'users', ...provider() }] });
    const { module } = await boot({
      imports: order === 'before' ? [feature, CacheModule] : [CacheModule, feature],
    });

    expect(await isCached(async () => (await module.resolve('users')).find(1))).toBe(true);
  });

  it('caches in a testing module that is never initialised', async () => {
    const { module } = await compile({
      imports: [CacheModule],
      providers: [{ provide: 'users', ...provider() }],
    });
    closeAfterTest(module);

    expect(await isCached(async () => (await module.resolve('users')).find(1))).toBe(true);
  });
});

describe('calls during boot', () => {
  it.each(kinds.slice(0, 7))('caches the calls of onModuleInit to a %s provider', async (_kind, provider) => {
    class Warmer {
      wasCached: boolean;
      constructor(@Inject('users') private users) {}
      async onModuleInit() {
        this.wasCached = await isCached(() => this.users.find(1));
      }
    }
    const feature = moduleOf('Feature', { providers: [Warmer, { provide: 'users', ...provider() }] });
    const { get } = await boot({ imports: [feature, CacheModule] });

    expect(get(Warmer).wasCached).toBe(true);
  });

  async function bootWithFactory(provider, useFactory) {
    const warm = { provide: 'warm', inject: ['users'], useFactory };
    const feature = moduleOf('Feature', { providers: [{ provide: 'users', ...provider }, warm] });
    return (await boot({ imports: [feature, CacheModule] })).get('warm');
  }

  it('caches the calls of a factory to a class provider', async () => {
    expect(await bootWithFactory({ useClass: Users }, (users) => isCached(() => users.find(1)))).toBe(true);
  });

  it.each(kinds.filter(([kind]) => !kind.startsWith('request-scoped')))(
    "answers a factory's call to a %s provider, and caches that instance after boot",
    async (_kind, provider) => {
      const { users, early } = await bootWithFactory(provider(), async (users) => ({
        users,
        early: await users.find(1),
      }));

      expect(early).toMatchObject({ id: 1 });
      expect(await isCached(() => users.find(1))).toBe(true);
    },
  );
});

describe('providers', () => {
  it('caches a call that a service makes to itself', async () => {
    class Profiles extends Users {
      profile(id: number) {
        return this.find(id);
      }
    }
    const { get } = await createApp([Profiles]);

    expect(await get(Profiles).profile(1)).toEqual(await get(Profiles).find(1));
  });

  it('caches on both sides of a circular dependency', async () => {
    class Hen {
      constructor(@Inject(forwardRef(() => Egg)) readonly egg) {}
      @Cached() async lay() {
        return fresh();
      }
    }
    class Egg {
      constructor(@Inject(forwardRef(() => Hen)) readonly hen) {}
      @Cached() async hatch() {
        return fresh();
      }
    }
    const { get } = await createApp([Hen, Egg]);

    expect(await isCached(() => get(Hen).egg.hatch())).toBe(true);
    expect(await isCached(() => get(Egg).hen.lay())).toBe(true);
  });

  it('caches an instance that ModuleRef creates', async () => {
    const { module } = await createApp();
    const users = await module.get(ModuleRef).create(Users);

    expect(await isCached(() => users.find(1))).toBe(true);
  });

  it('takes aliases of one instance for one singleton', async () => {
    class Rates {
      @Cached() async today() {
        return fresh();
      }
    }
    const { module } = await createApp([
      Rates,
      { provide: 'alias', useExisting: Rates },
      { provide: 'passed on', inject: [Rates], useFactory: (rates) => rates },
    ]);

    expect(await module.get('alias').today()).toBe(await module.get('passed on').today());
  });

  it('accepts a write to a cache that only a slow factory declares', async () => {
    const { get } = await createApp([UserWriter, { provide: Users, ...slow(() => new Users()) }]);
    const before = await get(Users).find(1);
    await get(UserWriter).remove(1);

    expect(await get(Users).find(1)).not.toEqual(before);
  });

  it('leaves private fields, injected properties and the visible shape of an instance alone', async () => {
    @Injectable()
    class Vault {
      @Inject('pin') pin: number;
      #secret = 40;
      @Cached() async open() {
        return this.#secret + this.pin;
      }
    }
    const vault = (await createApp([Vault, { provide: 'pin', useValue: 2 }])).get(Vault);

    expect(await vault.open()).toBe(42);
    expect({ ...vault }).toStrictEqual({ pin: 2 });
  });

  it('lets a provider use the cache while it shuts down, and runs methods uncached afterwards', async () => {
    class Closing extends Users {
      wasCached: boolean;
      async onModuleDestroy() {
        this.wasCached = await isCached(() => this.find(1));
      }
    }
    const app = await createApp([Closing]);
    const closing = app.get(Closing);
    await app.close();

    expect(closing.wasCached).toBe(true);
    expect(await isCached(() => closing.find(1))).toBe(false);
  });
});
