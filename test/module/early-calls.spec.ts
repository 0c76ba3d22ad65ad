import { lastValueFrom, Observable, of } from 'rxjs';
import { Cached, CacheInvalidate, CacheModule, CacheTransactional, CacheUpdate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { eventually } from '../support/wait.js';
import { boot, moduleOf } from './boot.js';
import { useRedis } from './redis.js';
import { fresh, isCached, Users } from './users.js';

const redis = useRedis();

class Setup extends Users {
  @Cached() now(): number {
    return fresh();
  }
  @Cached() stream(): Observable<number> {
    return of(fresh());
  }
  @CacheTransactional()
  @CacheInvalidate({ name: 'user' })
  async remove(_id: number) {}
  @CacheUpdate({ name: 'user', key: '#result.id', value: '#result' })
  save(id: number): Observable<object> {
    return of({ id });
  }
  @CacheInvalidate({ name: 'user' })
  removeNow(_id: number): void {}
}

/** Boots an app whose cache options come from a factory that uses `Setup` first. */
function bootAfter(use, options = {}, provider: any = Setup) {
  const imports = [moduleOf('SetupModule', { providers: [provider], exports: [Setup] })];
  const useFactory = async (setup) => (await use(setup), options);
  return boot({ imports: [CacheModule.forRootAsync({ imports, inject: [Setup], useFactory })] });
}

describe('a forRootAsync factory', () => {
  it('can call cached methods of each kind, which cache once the app has started', async () => {
    const calls = [
      (setup) => setup.find(1),
      (setup) => setup.now(),
      (setup) => lastValueFrom(setup.stream()),
    ];
    const results = [];
    const { get } = await bootAfter(async (setup) => {
      for (const call of calls) results.push(await call(setup));
    });

    expect(results).toEqual([{ id: 1, load: expect.any(Number) }, expect.any(Number), expect.any(Number)]);
    for (const call of calls) expect(await isCached(() => call(get(Setup)))).toBe(true);
  });

  it.each([
    ['an async write', (setup) => setup.remove(1), Setup],
    ['an Observable write', (setup) => lastValueFrom(setup.save(1)), Setup],
    ['a synchronous write', (setup) => setup.removeNow(1), Setup],
    [
      'a write of a useFactory provider',
      (setup) => setup.removeNow(1),
      { provide: Setup, useFactory: () => new Setup() },
    ],
    [
      'a write of a useValue provider',
      (setup) => setup.removeNow(1),
      { provide: Setup, useValue: new Setup() },
    ],
  ])('can make %s, which removes the entry from Redis', async (_kind, write, provider) => {
    const options = redis.options();
    const running = await createApp([Users], options);
    const [old, kept] = [await running.get(Users).find(1), await running.get(Users).find(2)];
    const { get } = await bootAfter(write, options, provider);

    expect(await get(Setup).find(1)).not.toEqual(old);
    expect(await get(Setup).find(2)).toEqual(kept);
    await eventually(async () => expect(await running.get(Users).find(1)).not.toEqual(old));
  });
});
