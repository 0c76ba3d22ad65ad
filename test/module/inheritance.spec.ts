import { lastValueFrom, map, Observable, of } from 'rxjs';
import { Cached, CacheInvalidate, CachePenetrationProtect, EnableCache } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { fresh, isCached, Users, UserWriter } from './users.js';

class Repository {
  @Cached({ key: '#id' })
  async find(id: number, _trace?: number): Promise<any> {
    return { id, load: fresh() };
  }
}

describe('a subclass', () => {
  it('gets a cache named after itself', async () => {
    class Cats extends Repository {}
    class Dogs extends Repository {}
    const { get, manager } = await createApp([Cats, Dogs]);

    expect(await get(Cats).find(1)).not.toEqual(await get(Dogs).find(1));
    expect(manager.stats().map(({ name }) => name)).toEqual(['Cats.find', 'Dogs.find']);
  });

  it('shares a named cache with its parent', async () => {
    class Admins extends Users {}
    const { get } = await createApp([Users, Admins]);

    expect(await get(Admins).find(1)).toEqual(await get(Users).find(1));
  });

  it('is selected by its own name', async () => {
    class Cats extends Repository {}
    const { get } = await createApp([Repository, Cats], { methods: { include: ['Cats.find'] } });

    expect(await isCached(() => get(Cats).find(1))).toBe(true);
    expect(await isCached(() => get(Repository).find(1))).toBe(false);
  });
});

describe('an override', () => {
  class Cats extends Repository {
    override async find(catId: number, trace?: number) {
      return { first: await super.find(catId, trace), second: await super.find(catId, trace) };
    }
  }

  it("inherits its parent's decorators, even with other parameter names", async () => {
    const { get } = await createApp([Cats]);

    expect(await isCached(() => get(Cats).find(1, fresh()))).toBe(true);
  });

  it('runs its super calls uncached, beside a parent that caches', async () => {
    const { get } = await createApp([Repository, Cats]);
    const ofParent = await get(Repository).find(1);
    const { first, second } = await get(Cats).find(1);

    expect(new Set([ofParent.load, first.load, second.load]).size).toBe(3);
    expect(await get(Repository).find(1)).toEqual(ofParent);
  });

  it('caches only the outermost of three levels', async () => {
    class Kittens extends Cats {
      override async find(id: number): Promise<any> {
        return { kitten: await super.find(id) };
      }
    }
    const { get, manager } = await createApp([Kittens]);

    expect(await isCached(() => get(Kittens).find(1))).toBe(true);
    expect(manager.stats()).toMatchObject([{ name: 'Kittens.find', loads: 1, hits: 1, size: 1 }]);
  });

  it("replaces its parent's @Cached with its own", async () => {
    class Dogs extends Repository {
      @Cached({ name: 'dog', condition: '#id > 1' })
      override async find(id: number) {
        return super.find(id);
      }
    }
    const { get, manager } = await createApp([Dogs]);

    expect([await isCached(() => get(Dogs).find(1)), await isCached(() => get(Dogs).find(2))]).toEqual([
      false,
      true,
    ]);
    expect(manager.stats().map(({ name }) => name)).toEqual(['dog']);
  });

  it('can add a modifier to the inherited @Cached', async () => {
    class Dogs extends Repository {
      @CachePenetrationProtect({ enabled: false })
      override async find(id: number) {
        return super.find(id);
      }
    }
    const dogs = (await createApp([Dogs])).get(Dogs);
    const [one, other] = await Promise.all([dogs.find(1), dogs.find(1)]);

    expect(one).not.toEqual(other);
    expect([one, other]).toContainEqual(await dogs.find(1));
  });

  it("makes its parent's writes and its own, once each", async () => {
    class Cascading extends UserWriter {
      @CacheInvalidate({ name: 'user', key: '#id + 1' })
      override async remove(id: number) {
        return super.remove(id);
      }
    }
    const { get, manager } = await createApp([Users, Cascading]);
    await Promise.all([1, 2, 3].map((id) => get(Users).find(id)));
    await get(Cascading).remove(1);

    expect(manager.stats()).toMatchObject([{ writes: 2, size: 1 }]);
  });

  it('inherits @EnableCache', async () => {
    class Report {
      @EnableCache()
      @Cached({ enabled: false })
      async build() {
        return fresh();
      }
    }
    class Summary extends Report {
      override async build() {
        return fresh();
      }
    }
    const { get } = await createApp([Summary]);

    expect(await isCached(() => get(Summary).build())).toBe(true);
  });

  it('stays an Observable', async () => {
    class Feed {
      @Cached() read(): Observable<number> {
        return of(fresh());
      }
    }
    class Negated extends Feed {
      override read(): Observable<number> {
        return super.read().pipe(map((value) => -value));
      }
    }
    const negated = (await createApp([Negated])).get(Negated);

    expect(await lastValueFrom(negated.read())).toBeLessThan(0);
    expect(await isCached(() => lastValueFrom(negated.read()))).toBe(true);
  });
});
