import { Cached, CacheModule } from 'nestjs-method-cache';
import { CacheTestingModule } from 'nestjs-method-cache/testing';
import { boot, moduleOf } from '../module/boot.js';
import { Users, UserWriter } from '../module/users.js';

it('does not warn that a BOTH cache has no Redis', async () => {
  const { logs } = await boot({
    imports: [CacheModule.forRoot({ defaults: { cacheType: 'BOTH' } }), CacheTestingModule],
    providers: [Users],
  });

  expect(logs.warn).toEqual([]);
});

describe.each([
  ['caching', CacheTestingModule],
  ['passThrough', CacheTestingModule.passThrough()],
])('a writer without its reader, under %s', (_mode, testing) => {
  it('boots with its cache in `caches`', async () => {
    const { get } = await boot({
      imports: [CacheModule.forRoot({ caches: { user: {} } }), testing],
      providers: [UserWriter],
    });

    expect(await get(UserWriter).remove(1)).toBe(1);
  });

  it('boots beside a mocked reader with a stand-in', async () => {
    class UserCache {
      @Cached({ name: 'user' }) async find() {}
    }
    const app = moduleOf('App', { imports: [CacheModule.forRoot({})], providers: [Users, UserWriter] });
    const { get } = await boot({ imports: [app, testing], providers: [UserCache] }, (builder) =>
      builder.overrideProvider(Users).useValue({}),
    );

    expect(await get(UserWriter).remove(1)).toBe(1);
  });
});
