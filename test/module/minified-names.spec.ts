import { runInThisContext } from 'node:vm';
import { LazyModuleLoader } from '@nestjs/core';
import { Cached, CachedBatch } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { mistakesOf, moduleOf } from './boot.js';
import { useRedis } from './redis.js';
import { fresh, isCached } from './users.js';

const redis = useRedis();
const FIX = /uncached.*`name`.*keepNames.*keep_classnames/;

/** A class as esbuild and terser print it, whose rows say what they are. */
function minified(name: string, kind: string, decorator: any = Cached()) {
  const source = `class{async find(t){return[{id:1,kind:"${kind}",of:t,load:this.fresh()}]}}`;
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
  async function start(type, options) {
    const app = await createApp([type], options);
    return { state: await stateOf(app.get(type)), warnings: [...app.logs.warn] };
  }

  it.each([
    ['REMOTE', () => Cached()],
    ['BOTH', () => Cached({ cacheType: 'BOTH' })],
    ['a batch', () => CachedBatch({ id: 'id' })],
  ])("never gets another app's data, and both run uncached: %s", async (_kind, decorator) => {
    const options = redis.options();
    for (const kind of ['user', 'order']) {
      expect(await start(minified('e', kind, decorator()), options)).toEqual({
        state: [kind, false],
        warnings: [expect.stringMatching(FIX)],
      });
    }
  });

  it.each([
    ['a name', { name: 'user' }],
    ['a LOCAL cache', { cacheType: 'LOCAL' }],
  ] as const)('stays cached with %s', async (_, options) => {
    expect(await start(minified('e', 'user', Cached(options)), redis.options())).toEqual({
      state: ['user', true],
      warnings: [],
    });
  });
});
