import { setImmediate } from 'node:timers/promises';
import { Scope } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Cached, CacheManager, CacheModule } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { moduleOf } from './boot.js';
import { isCached, Users, UserWriter } from './users.js';

async function createLazyApp(providers = [], options = {}) {
  const app = await createApp(providers, options);
  const load = (metadata) => app.get(LazyModuleLoader).load(() => moduleOf('Lazy', metadata));
  return { ...app, load };
}

const kinds: [string, (type) => object][] = [
  ['class', (type) => ({ useClass: type })],
  ['useValue', (type) => ({ useValue: new type() })],
  ['useFactory', (type) => ({ useFactory: () => new type() })],
  ['async useFactory', (type) => ({ useFactory: async () => (await setImmediate(), new type()) })],
  ['transient useFactory', (type) => ({ useFactory: () => new type(), scope: Scope.TRANSIENT })],
];

describe.each(kinds)('a %s provider of a lazy module', (_kind, provider) => {
  it('caches', async () => {
    const { load } = await createLazyApp();
    const lazy = await load({ providers: [{ provide: Users, ...provider(Users) }] });

    expect(await isCached(async () => (await lazy.resolve(Users)).find(1))).toBe(true);
  });

  it('removes entries when another factory of the module calls it', async () => {
    const { load, get } = await createLazyApp([Users]);
    const before = await get(Users).find(1);
    await load({
      providers: [
        { provide: UserWriter, ...provider(UserWriter) },
        { provide: 'migration', inject: [UserWriter], useFactory: (writer) => writer.remove(1) },
      ],
    });

    expect(await get(Users).find(1)).not.toEqual(before);
  });
});

describe('a lazy module', () => {
  it('gets the same manager when it imports CacheModule again', async () => {
    const { load, manager } = await createLazyApp([], { defaults: { expire: '5m' } });
    const lazy = await load({
      imports: [CacheModule],
      providers: [Users, { provide: 'manager', useExisting: CacheManager }],
    });

    expect(lazy.get('manager')).toBe(manager);
    expect(await isCached(() => lazy.get(Users).find(1))).toBe(true);
  });

  it('reads a cache that the app declares in `caches` and writes to', async () => {
    const { load, get } = await createLazyApp([UserWriter], { caches: { user: {} } });
    const users = (await load({ providers: [Users] })).get(Users);
    const before = await users.find(1);
    await get(UserWriter).remove(1);

    expect(await users.find(1)).not.toEqual(before);
  });

  it('fails to load with a mistake in a decorator', async () => {
    class Reports {
      @Cached({ expire: 0 }) async monthly() {}
    }
    const { load } = await createLazyApp();

    await expect(load({ providers: [Reports] })).rejects.toThrow(/Reports\.monthly.*`expire`/);
  });

  it('fails to load with a write to a cache that no one declares', async () => {
    const { load } = await createLazyApp();

    await expect(load({ providers: [UserWriter] })).rejects.toThrow(/UserWriter\.remove.*"user"/);
  });
});
