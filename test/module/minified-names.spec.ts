import { performance } from 'node:perf_hooks';
import { runInThisContext } from 'node:vm';
import { Inject } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Cached, CachedBatch } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { mistakesOf, moduleOf } from './boot.js';
import { useRedis } from './redis.js';
import { fresh, isCached } from './users.js';

const redis = useRedis();
const FIX = /uncached.*`name`.*keepNames.*keep_classnames/;

/** A class as esbuild and terser print it, whose rows say what they are. */
function minified(name: string, kind: string, decorator: any = Cached(), variable = 't') {
  const source = `class{async find(${variable}){return[{id:1,kind:"${kind}",of:${variable},load:this.fresh()}]}}`;
  const type = runInThisContext(`(${source})`);
  Object.defineProperty(type, 'name', { value: name });
  type.prototype.fresh = fresh;
  const descriptor = Object.getOwnPropertyDescriptor(type.prototype, 'find');
  decorator(type.prototype, 'find', descriptor);
  Object.defineProperty(type.prototype, 'find', descriptor);
  return type;
}

const call = (service) => service.find([1]);
const stateOf = async (service) => [(await call(service))[0].kind, await isCached(() => call(service))];

afterEach(() => jest.restoreAllMocks());

describe('classes of one app that a build has named alike', () => {
  async function expectUncached(types) {
    const providers = types.map((useClass, index) => ({ provide: `s${index}`, useClass }));
    const { module, logs } = await createApp(providers);

    expect(await stateOf(module.get('s0'))).toEqual(['user', false]);
    expect(await stateOf(module.get('s1'))).toEqual(['order', false]);
    expect(logs.warn).toEqual([expect.stringMatching(FIX)]);
  }

  it.each(['e', '_a', '$', 'O', 'Xt', 'aB3', '', 'default_1', '_class'])('run uncached as "%s"', (name) =>
    expectUncached([minified(name, 'user'), minified(name, 'order'), minified(name, 'third')]),
  );

  it('run uncached whatever their settings', () =>
    expectUncached([
      minified('e', 'user', Cached({ expire: '1m' })),
      minified('e', 'order', CachedBatch({ id: 'id', expire: '2m' })),
    ]));

  it('run uncached if `name` repeats the class name', () =>
    expectUncached(['user', 'order'].map((kind) => minified('e', kind, Cached({ name: 'e:byId' })))));

  it('run uncached if they inherit the method', () =>
    expectUncached(['user', 'order'].map((kind) => class e extends minified('Base', kind) {})));

  it('run uncached once a lazy module brings the second', async () => {
    const [users, orders] = [minified('e', 'user'), minified('e', 'order')];
    const { get, logs } = await createApp([users]);
    expect(await stateOf(get(users))).toEqual(['user', true]);
    const lazy = await get(LazyModuleLoader).load(() => moduleOf('Lazy', { providers: [orders] }));

    expect(await stateOf(lazy.get(orders))).toEqual(['order', false]);
    expect(await stateOf(get(users))).toEqual(['user', false]);
    expect(logs.warn).toEqual([expect.stringMatching(FIX)]);
  });

  it('stay cached under names of their own', async () => {
    const types = ['user', 'order'].map((name) => minified('e', name, Cached({ name })));
    const { get, logs } = await createApp([...types, minified('e', 'third')]);

    expect([await stateOf(get(types[1])), logs.warn]).toEqual([['order', true], []]);
  });

  it('still fail boot if the source names them alike', async () => {
    const define = () => {
      class Db {
        @Cached() async find() {}
      }
      return Db;
    };

    expect(await mistakesOf([define(), define()])).toEqual([expect.stringMatching(/two classes/)]);
  });
});

describe('a minified class on a shared Redis', () => {
  async function start(type, options, providers = []) {
    const app = await createApp([type, ...providers], options);
    return { ...app, service: app.get(type) as any };
  }

  /** Makes the last check too old to rely on. */
  function passMinutes(minutes: number) {
    const now = Object.getPrototypeOf(performance).now.bind(performance);
    jest.spyOn(performance, 'now').mockImplementation(() => now() + minutes * 60_000);
  }

  it('shares its entries, under the same name, with another build of itself', async () => {
    const options = redis.options();
    const first = await start(minified('e', 'user'), options);
    const second = await start(minified('e', 'user', Cached(), 'n'), options);
    const row = await first.service.find(1);

    expect(await second.service.find(1)).toEqual(row);
    expect(await second.manager.getCache('e.find').get(1)).toEqual(row);
    expect(second.logs.warn).toEqual([]);
  });

  it.each([
    ['REMOTE', () => Cached()],
    ['BOTH', () => Cached({ cacheType: 'BOTH' })],
    ['a batch', () => CachedBatch({ id: 'id' })],
  ])("never gets another app's data, and both run uncached: %s", async (_kind, decorator) => {
    const options = redis.options();
    const users = await start(minified('e', 'user', decorator()), options);
    expect(await stateOf(users.service)).toEqual(['user', true]);
    const orders = await start(minified('e', 'order', decorator()), options);

    expect(await stateOf(orders.service)).toEqual(['order', false]);
    expect(orders.logs.warn).toEqual([expect.stringMatching(FIX)]);
    passMinutes(2);
    await call(users.service);
    expect(await stateOf(users.service)).toEqual(['user', false]);
    expect(orders.logs.warn).toHaveLength(2);
  });

  it('keeps two apps apart that start together', async () => {
    const options = redis.options();
    const apps = await Promise.all(['user', 'order'].map((kind) => start(minified('e', kind), options)));

    expect((await stateOf(apps[0].service))[0]).toBe('user');
    expect((await stateOf(apps[1].service))[0]).toBe('order');
  });

  it('tells the same code apart by what it injects', async () => {
    const options = redis.options();
    const startWith = (token: string) => {
      const type = minified('e', 'row');
      Inject(token)(type, undefined, 0);
      return start(type, options, [{ provide: token, useValue: {} }]);
    };
    await startWith('UserRepository');

    expect(await stateOf((await startWith('OrderRepository')).service)).toEqual(['row', false]);
  });

  it("does not get an earlier build's entries, and caches once those and their claim have ended", async () => {
    const options = redis.options();
    const old = await start(minified('e', 'user'), options);
    await call(old.service);
    await old.close();
    const { service, manager } = await start(minified('e', 'order'), options);
    expect(await stateOf(service)).toEqual(['order', false]);

    await Promise.all(['e.find', 'nestjs-method-cache.names'].map((name) => manager.getCache(name).clear()));
    passMinutes(2);
    expect(await stateOf(service)).toEqual(['order', true]);
  });

  it('stays cached beside an app with another prefix', async () => {
    await start(minified('e', 'user'), redis.options());
    const { service, logs } = await start(minified('e', 'order'), redis.options());

    expect([await stateOf(service), logs.warn]).toEqual([['order', true], []]);
  });

  it('is cached from its first call in a lazy module', async () => {
    const type = minified('e', 'user');
    const { get } = await createApp([], redis.options());
    const lazy = await get(LazyModuleLoader).load(() => moduleOf('Lazy', { providers: [type] }));

    expect(await isCached(() => call(lazy.get(type)))).toBe(true);
  });
});
