import { setImmediate } from 'node:timers/promises';
import { applyDecorators } from '@nestjs/common';
import {
  Cached,
  CachedBatch,
  CacheInvalidate,
  CacheInvalidateContainer,
  CacheManager,
  CachePenetrationProtect,
  CacheRefresh,
  CacheTransactional,
  CacheUpdate,
} from 'nestjs-method-cache';
import { mistakesOf, moduleOf } from './boot.js';
import { setEnvironment } from './environment.js';
import { Users, UserWriter } from './users.js';

function orders(...decorators) {
  class Orders {
    @applyDecorators(...decorators)
    async find(id: number, region: string) {
      return [id, region];
    }
  }
  return Orders;
}

function synchronousOrders(...decorators) {
  class Orders {
    @applyDecorators(...decorators)
    find(): number {
      return 1;
    }
  }
  return Orders;
}

const untyped = (options): any => options;
const user = { name: 'user', key: '#id' };

describe('a mistake on a method fails boot, naming the method and the fix', () => {
  it.each([
    ['an expiry of zero', [Cached({ expire: 0 })], /`expire`.*'forever'/],
    ['a negative expiry', [Cached({ localExpire: '-5s' })], /`localExpire`.*'forever'/],
    ['an unreadable duration', [Cached({ expire: 'soon' })], /"soon".*'30s'/],
    ['a bare load timeout', [Cached({ loadTimeout: 250 })], /`loadTimeout`.*unit.*'250ms'/],
    ['a bare soft timeout', [Cached({ staleIfError: '1m', softTimeout: 250 })], /`softTimeout`.*unit/],
    ['a bare wait timeout', [Cached(), CachePenetrationProtect({ timeout: 5 })], /`timeout`.*unit/],
    ['a bare lock timeout', [Cached(), CacheRefresh({ refresh: 1, refreshLockTimeout: 5 })], /unit/],
    ['a misspelt option', [Cached(untyped({ expires: '1m' }))], /`expires`.*Did you mean `expire`/],
    ["another library's option", [Cached(untyped({ ttl: 60 }))], /`ttl`.*Did you mean `expire`/],
    ['options in a list', [Cached(untyped(['user']))], /the options are a list/],
    ['an unknown cache type', [Cached(untyped({ cacheType: 'DISK' }))], /"DISK".*LOCAL, REMOTE/],
    ['a jitter above one', [Cached({ jitter: 5 })], /`jitter` is 5/],
    ['a limit of zero', [Cached({ localLimit: 0 })], /`localLimit` is 0/],
    ['an unknown area', [Cached({ area: 'eu' })], /no area "eu".*`areas`/],
    ['an unknown parameter', [Cached({ key: '#uid' })], /uid.*#p0.*function/],
    ['a syntax error', [Cached({ condition: '#id >' })], /`condition`.*\d/],
    ['#result in a key', [Cached({ key: '#result.id' })], /`key`.*result/],
    ['#result in a condition', [Cached({ condition: 'result != null' })], /`condition`.*result/],
    ['an unknown bean', [Cached({ key: "bean('clock').now()" })], /no provider "clock"/],
    ['a read with an update', [Cached(), CacheUpdate({ ...user, value: '#result' })], /@CacheUpdate.*split/],
    ['a read with an invalidation', [CacheInvalidate(user), Cached()], /@CacheInvalidate.*split/],
    ['two reads', [Cached(), Cached()], /keep one/],
    ['a refresh of nothing', [CacheRefresh({ refresh: '1m' })], /@CacheRefresh.*add @Cached/],
    ['a protection of nothing', [CachePenetrationProtect()], /@CachePenetrationProtect.*add @Cached/],
    ['a refresh with no interval', [Cached(), CacheRefresh(untyped({}))], /`refresh` is required/],
    ['a refreshed REQUEST cache', [Cached({ cacheType: 'REQUEST' }), CacheRefresh({ refresh: 1 })], /remove/],
    ['a write to an unknown name', [CacheInvalidate({ name: 'order', key: '#id' })], /"order".*`caches`/],
    ['a write to a misspelt name', [CacheInvalidate({ name: 'users', key: '#id' })], /Did you mean "user"/],
    ['a write to the wrong area', [CacheInvalidate({ ...user, area: 'eu' })], /area: 'default'/],
    ['a write with no key on two parameters', [CacheInvalidate({ name: 'user' })], /key: '#p0'/],
    ['an invalidation with no name', [CacheInvalidate({ key: '#id' })], /`name` is required/],
    ['an update with no value', [CacheUpdate(untyped(user))], /`value` is required/],
    ['tags with a name', [CacheInvalidate({ name: 'user', tags: '#id' })], /`name`.*remove it/],
    ['allEntries with a key', [CacheInvalidate({ ...user, allEntries: true })], /remove `key`/],
    ['an empty container', [CacheInvalidateContainer([])], /pass a list/],
  ])('%s', async (_mistake, decorators, fix) => {
    const mistakes = await mistakesOf([Users, orders(...decorators)]);

    expect(mistakes).toEqual([expect.stringMatching(fix)]);
    expect(mistakes[0]).toContain('Orders.find');
  });

  it.each([
    ['REMOTE', Cached({ cacheType: 'REMOTE' })],
    ['BOTH', Cached({ cacheType: 'BOTH' })],
    ['a batch', CachedBatch({ id: 'id' })],
    ['a transaction', CacheTransactional()],
  ])('%s on a synchronous method', async (_mistake, decorator) => {
    expect(await mistakesOf([synchronousOrders(decorator)])).toEqual([
      expect.stringMatching(/Orders\.find.*make .* async/),
    ]);
  });

  it.each(['REMOTE', 'BOTH', undefined] as const)('type %s without the required Redis', async (cacheType) => {
    expect(await mistakesOf([orders(Cached({ cacheType }))], { requireRemote: true })).toEqual([
      expect.stringMatching(/Orders\.find.*`requireRemote`.*CACHE_REDIS_URL/),
    ]);
  });

  it.each([
    ['refresh', [Cached(), CacheRefresh({ refresh: '1m' })]],
    ['verify', [Cached({ verify: 0.1 })]],
  ])('%s under a keyScope without runInScope', async (_feature, decorators) => {
    expect(await mistakesOf([orders(...decorators)], { keyScope: () => 'a' })).toEqual([
      expect.stringMatching(/Orders\.find.*set `runInScope`/),
    ]);
  });

  it('refuses a static method as the class is defined', () => {
    expect(() => {
      class Orders {
        @Cached() static async all() {}
      }
      return Orders;
    }).toThrow(/Orders\.all.*instance methods.*not static/);
  });

  const misplaced = untyped(Cached());

  it.each([
    [
      'a getter',
      () => {
        class Orders {
          @misplaced get all() {
            return 1;
          }
        }
        return Orders;
      },
      /Orders\.all.*Turn the getter/,
    ],
    [
      'an arrow function',
      () => {
        class Orders {
          @misplaced all = async () => 1;
        }
        return Orders;
      },
      /Orders\.all.*Turn the property.*arrow/,
    ],
    [
      'a parameter',
      () => {
        class Orders {
          all(@misplaced _id) {}
        }
        return Orders;
      },
      /Orders\.all.*from the parameter/,
    ],
    [
      'a class',
      () => {
        @misplaced
        class Orders {}
        return Orders;
      },
      /Orders: .*from the class to each method/,
    ],
  ])('refuses %s with the fix that fits it', (_place, define, fix) => {
    expect(define).toThrow(fix);
  });
});

describe('a clash of names fails boot', () => {
  it('names both methods whose settings for one cache differ', async () => {
    class Archive {
      @Cached({ name: 'order', expire: '2m' }) async find() {}
    }

    expect(await mistakesOf([orders(Cached({ name: 'order', expire: '1m' })), Archive])).toEqual([
      expect.stringMatching(/Archive\.find.*`expire`.*Orders\.find.*another `name`/),
    ]);
  });

  it('names two classes that generate one name', async () => {
    expect(await mistakesOf([orders(Cached()), orders(Cached())])).toEqual([
      expect.stringMatching(/Orders\.find.*two classes.*`name`/),
    ]);
  });

  it.each([
    ['another module', (type) => type],
    ['useValue', (type) => ({ provide: 'second', useValue: new type() })],
    ['useFactory', (type) => ({ provide: 'second', useFactory: async () => new type() })],
  ])('names a class with a second singleton from %s', async (_source, second) => {
    const type = orders(Cached());

    expect(await mistakesOf([type], {}, [moduleOf('Other', { providers: [second(type)] })])).toEqual([
      expect.stringMatching(/Orders\.find.*several singleton.*`name`/),
    ]);
  });
});

describe('a mistake in the settings fails boot', () => {
  it.each([
    [{ remoteTimeout: 250 }, /`remoteTimeout`.*'250ms'/],
    [{ defaults: { expire: 0 } }, /`defaults`.*`expire`.*'forever'/],
    [{ caches: { user: { eviction: 'MRU' } } }, /caches\["user"\].*`eviction`.*LRU/],
    [{ areas: { eu: { prefix: 'eu:' } } }, /area "eu".*`prefix`.*keyPrefix/],
    [{ requestcache: true }, /Did you mean `requestCache`/],
    [{ expire: '5m' }, /Did you mean `defaults: { expire }`/],
    [{ areas: { eu: { ttl: 60 } } }, /area "eu".*Did you mean `defaults: { expire }`/],
    [{ methods: ['Users.find'] }, /`methods` is a list: use { include, exclude }/],
    [{ codecs: [{ name: 'money' }] }, /`codecs` has a wrong entry at index 0.*encode, decode/],
    [{ defaults: { types: [Date, undefined] } }, /`types`.*index 1 \(undefined\).*circular/],
    [{ redis: 6379 }, /`redis`.*URL/],
    [{ basePackages: ['src/users'] }, /`basePackages`.*"src\/users".*module class/],
    [{ basePackages: [moduleOf('Absent', {})] }, /`basePackages`.*"Absent"/],
    [{ methods: { include: ['User.find'] } }, /`methods.include`.*"User\.find".*'Class\.method'/],
    [{ methods: { exclude: ['Users.fnd'] } }, /`methods.exclude`.*"Users\.fnd"/],
  ])('%j', async (options, fix) => {
    expect(await mistakesOf([Users], options)).toEqual([expect.stringMatching(fix)]);
  });

  it("offers the subclass's name for a filter on a base class", async () => {
    class Admins extends Users {}

    expect(await mistakesOf([Admins], { methods: { exclude: ['Users.*'] } })).toEqual([
      expect.stringMatching(/"Users\.\*".*subclass.*'Admins\.find'/),
    ]);
  });

  it.each([
    ['CACHE_EXPIRE', '0', /'forever'/],
    ['CACHE_REMOTE_TIMEOUT', '250', /'250ms'/],
    ['CACHE_ENABLED', 'maybe', /true/],
    ['CACHE_BASE_PACKAGES', 'Nothing*', /matches no module/],
  ])('%s=%s', async (name, value, fix) => {
    setEnvironment({ [name]: value });
    const mistakes = await mistakesOf([Users]);

    expect(mistakes).toEqual([expect.stringMatching(fix)]);
    expect(mistakes[0]).toContain(name);
  });
});

describe('several mistakes', () => {
  it('come in one message', async () => {
    setEnvironment({ CACHE_LOCAL_LIMIT: 'many' });
    class Made {
      @Cached({ expire: 0 }) async find() {}
    }
    const mistakes = await mistakesOf(
      [
        orders(Cached({ key: '#nope', loadTimeout: 5 })),
        UserWriter,
        { provide: Made, useFactory: async () => new Made() },
      ],
      { outageExpire: 'soon', methods: { exclude: ['Gone.*'] } },
    );

    const culprits = [
      'CACHE_LOCAL_LIMIT',
      'nope',
      'loadTimeout',
      'UserWriter.remove',
      'Made.find',
      'outageExpire',
      'Gone.*',
    ];
    expect(mistakes).toEqual(expect.arrayContaining(culprits.map((text) => expect.stringContaining(text))));
    expect(mistakes).toHaveLength(culprits.length);
  });

  it.each([{ basePackages: ['Gone'] }, { methods: { include: ['Gone.*'] } }])(
    'include those of the methods that %j leaves out by matching nothing',
    async (options) => {
      const mistakes = await mistakesOf([orders(Cached({ expire: 0, area: 'eu' })), UserWriter], options);

      expect(mistakes).toEqual(
        ['"Gone', '`expire` is 0', 'no area "eu"', 'UserWriter.remove'].map((text) =>
          expect.stringContaining(text),
        ),
      );
    },
  );

  it('include those of a factory that settles after the cache has started', async () => {
    const type = orders(Cached({ expire: 0 }));
    const useFactory = async () => (await setImmediate(), new type());

    expect(await mistakesOf([UserWriter, { provide: type, inject: [CacheManager], useFactory }])).toEqual([
      expect.stringContaining('Orders.find'),
      expect.stringContaining('UserWriter.remove'),
    ]);
  });
});
