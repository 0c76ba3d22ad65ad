import { firstValueFrom, type Observable, of } from 'rxjs';
import { CacheNamespace, CacheTransactional } from 'nestjs-method-cache';
import { useRedis } from '../module/redis.js';
import { createApp } from '../support/app.js';
import { deferred, eventually } from '../support/wait.js';
import { clears, fresh, GLOBS, isCached, repository } from './repository.js';

const redis = useRedis();

describe.each(['LOCAL', 'REMOTE', 'BOTH'])('a %s namespace', (cacheType: any) => {
  const moduleOptions = () => ({ ...(cacheType !== 'LOCAL' && redis.options()), defaults: { cacheType } });

  async function create(type: any = repository()) {
    const app = await createApp([type], moduleOptions());
    return { ...app, users: app.get<any>(type) };
  }

  it('caches the methods in `reads`, in one cache with the name of the class', async () => {
    const { users, manager, logs } = await create();

    expect(await isCached(() => users.find(1))).toBe(true);
    expect(await isCached(() => users.findAll())).toBe(true);
    expect(await isCached(() => users.count())).toBe(false);
    expect(manager.stats()).toMatchObject([{ name: 'Users', hits: 2, misses: 2 }]);
    expect([...logs.warn, ...logs.error]).toEqual([]);
  });

  it('keeps methods and arguments apart', async () => {
    const { users } = await create();
    const lists = [[], [1], [2], [1, 2], [[1, 2]], [[]], [null], ['Users.find'], [{ id: 1 }]];
    const results = [];
    for (const args of lists) results.push(await users.find(...args), await users.findAll(...args));

    expect(new Set(results).size).toBe(2 * lists.length);
  });

  it('has keys that the Cache API can name', async () => {
    const { users, manager } = await create();
    const cache = manager.getCache('Users');

    expect(await users.find(1, 'a')).toBe(await cache.get(['Users.find', 1, 'a']));
    expect(await users.findAll()).toBe(await cache.get('Users.findAll'));
  });

  it('is cleared by a method in `writes`, which is never cached', async () => {
    const { users } = await create(repository('Users', { reads: ['*'], writes: ['save'] }));

    for (const read of ['find', 'findAll', 'count'])
      expect(
        await clears(
          () => users.save(),
          () => users[read](),
        ),
      ).toBe(true);
    expect(await isCached(() => users.save(fresh))).toBe(false);
  });

  it.each([false, true])('follows invalidateOnError: %s', async (invalidateOnError) => {
    const { users } = await create(repository('Users', { ...GLOBS, invalidateOnError }));
    const error = new Error('down');
    const fail = () => expect(users.save(() => Promise.reject(error))).rejects.toBe(error);

    expect(await clears(fail, () => users.find(1))).toBe(invalidateOnError);
  });

  it('lets a writing method read back the new value', async () => {
    const { users } = await create();
    const before = await users.find(1);

    expect(await users.save(() => users.find(1))).toBeGreaterThan(before);
  });

  it('stores no result that a write overtook', async () => {
    const [started, gate] = [deferred(), deferred()];
    @CacheNamespace(GLOBS)
    class Users {
      row = 'old';
      async find() {
        const { row } = this;
        started.resolve();
        await gate.promise;
        return row;
      }
      async save() {
        this.row = 'new';
      }
    }
    const { users } = await create(Users);
    const slow = users.find();
    await started.promise;
    await users.save();
    gate.resolve();

    expect([await slow, await users.find()]).toEqual(['old', 'new']);
  });

  it('clears for other callers only when a transaction commits', async () => {
    const [saved, gate] = [deferred(), deferred()];
    @CacheNamespace(GLOBS)
    class Users {
      async find() {
        return fresh();
      }
      async save() {}
      @CacheTransactional()
      async register() {
        await this.save();
        saved.resolve(await this.find());
        await gate.promise;
      }
      @CacheTransactional()
      async saveAll() {}
    }
    const { users } = await create(Users);
    const before = await users.find();
    const registered = users.register();

    expect(await saved.promise).not.toBe(before);
    expect(await users.find()).toBe(before);
    gate.resolve();
    await registered;
    expect(await users.find()).not.toBe(before);
    expect(
      await clears(
        () => users.saveAll(),
        () => users.find(),
      ),
    ).toBe(true);
  });

  it('takes promises and Observables from methods that are not async', async () => {
    @CacheNamespace(GLOBS)
    class Users {
      find() {
        return Promise.resolve(fresh());
      }
      findStream(): Observable<number> {
        return of(fresh());
      }
      save() {
        return Promise.resolve();
      }
      saveStream(): Observable<string> {
        return of('saved');
      }
    }
    const { users } = await create(Users);

    const reads = [() => users.find(), () => firstValueFrom(users.findStream())];
    // The first call only shows what the method returns.
    for (const read of reads) await read();

    for (const read of reads)
      for (const write of [() => users.save(), () => firstValueFrom(users.saveStream())])
        expect(await clears(write, read)).toBe(true);
  });

  it('is shared by name, without mixing methods that are named alike', async () => {
    const types = [
      repository('Users', { ...GLOBS, name: 'people' }),
      repository('Admins', { ...GLOBS, name: 'people' }),
      repository('Importer', { name: 'people', writes: ['save'] }),
    ];
    const { get, manager } = await createApp(types, moduleOptions());
    const [users, admins, importer] = types.map(get<any>);

    expect(await users.find(1)).not.toBe(await admins.find(1));
    for (const writer of [users, admins, importer])
      for (const reader of [users, admins])
        expect(
          await clears(
            () => writer.save(),
            () => reader.find(1),
          ),
        ).toBe(true);
    expect(manager.stats().map(({ name }) => name)).toEqual(['people']);
  });
});

describe('two apps on one Redis', () => {
  it.each(['REMOTE', 'BOTH'])('share the entries and the writes of a %s namespace', async (cacheType) => {
    const [options, Users] = [redis.options(), repository('Users', { ...GLOBS, cacheType })];
    const one = (await createApp([Users], options)).get(Users);
    const other = (await createApp([Users], options)).get(Users);
    const before = await one.find(1);

    expect(await other.find(1)).toBe(before);
    await one.save();
    await eventually(async () => expect(await other.find(1)).not.toBe(before));
  });
});

describe('a synchronous method', () => {
  const declared = () => undefined;
  @CacheNamespace(GLOBS)
  class Users {
    async find() {
      return fresh();
    }
    findNow() {
      return fresh();
    }
    @declared
    findDeclared(): number {
      return fresh();
    }
    saveNow() {
      return 'saved';
    }
  }

  it.each(['findNow', 'findDeclared'])(
    'stays synchronous, and is cached in the process: %s',
    async (read) => {
      const users = (await createApp([Users])).get(Users);
      const before = users[read]();

      expect(users[read]()).toBe(before);
      expect(users.saveNow()).toBe('saved');
      expect(users[read]()).toBeGreaterThan(before);
    },
  );

  it.each(['findNow', 'findDeclared'])('runs uncached and leaves the others in Redis: %s', async (read) => {
    const options = redis.options();
    const other = (await createApp([Users], options)).get(Users);
    const { get, logs } = await createApp([Users], options);

    expect(get(Users)[read]()).toBeLessThan(get(Users)[read]());
    expect(await get(Users).find()).toBe(await other.find());
    expect(logs.error).toEqual([expect.stringMatching(`Users.${read}.*synchronous.*@SkipCacheNamespace`)]);
  });

  it('clears a namespace in Redis before the next read of its process', async () => {
    const users = (await createApp([Users], redis.options())).get(Users);

    expect(
      await clears(
        () => users.saveNow(),
        () => users.find(),
      ),
    ).toBe(true);
  });
});
