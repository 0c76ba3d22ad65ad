import { isObservable, lastValueFrom, of } from 'rxjs';
import { Cached, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { deferred, eventually } from '../support/wait.js';
import { useRedis } from './redis.js';
import { fresh, isCached } from './users.js';

const redis = useRedis();

const kindOf = (result) =>
  isObservable(result) ? 'Observable' : result instanceof Promise ? 'promise' : 'value';
const settle = (result) => (isObservable(result) ? lastValueFrom(result) : result);
const raise = (error) => {
  throw error;
};

/** Each method returns what its last argument makes. */
class Rows {
  @Cached({ name: 'row', key: '#id' })
  promised(id: number, make): Promise<any> {
    return make();
  }
  @Cached({ name: 'now', key: '#id' })
  now(id: number, make): number {
    return make();
  }
  @Cached({ name: 'plain', key: '#id' })
  plain(id: number, make) {
    return make();
  }
  @CacheUpdate({ name: 'row', key: '#id', value: '#result' })
  savePromised(id: number, make): Promise<any> {
    return make();
  }
  @CacheUpdate({ name: 'row', key: '#id', value: '#result' })
  savePlain(id: number, make) {
    return make();
  }
  @CacheUpdate({ name: 'now', key: '#id', value: '#result' })
  saveNow(id: number, make): number {
    return make();
  }
  @CacheInvalidate({ name: 'row', key: '#id' })
  @CacheInvalidate({ name: 'now', key: '#id' })
  @CacheInvalidate({ name: 'plain', key: '#id' })
  remove(id: number, make = () => undefined) {
    return make();
  }
}

const load = async () => fresh();
const kinds: [string, (value) => any][] = [
  ['promise', (value) => Promise.resolve(value)],
  ['Observable', (value) => of(value)],
  ['value', (value) => value],
];

describe.each([
  ['without Redis', () => ({})],
  ['with Redis', redis.options],
  ['with two tiers', () => ({ ...redis.options(), defaults: { cacheType: 'BOTH' } })],
])('%s', (_setting, options) => {
  const createRows = async () => (await createApp([Rows], options())).get(Rows);

  describe('a method that is annotated with Promise', () => {
    it('returns a promise on a miss and on a hit', async () => {
      const rows = await createRows();
      const miss = rows.promised(1, load);
      const value = await miss;
      const hit = rows.promised(1, load);

      expect([kindOf(miss), kindOf(hit), await hit]).toEqual(['promise', 'promise', value]);
    });

    it('caches the value of a lazy thenable, which it starts once', async () => {
      const rows = await createRows();
      const then = jest.fn((resolve) => resolve(fresh()));

      expect(await isCached(() => rows.promised(1, () => ({ then })))).toBe(true);
      expect(then).toHaveBeenCalledTimes(1);
    });

    it.each(['promised', 'savePromised'])('rejects from %s with the very error', async (method) => {
      const rows = await createRows();
      const error = new Error('down');

      await expect(rows[method](1, () => Promise.reject(error))).rejects.toBe(error);
      await expect(rows[method](1, () => raise(error))).rejects.toBe(error);
      expect(await rows.promised(1, async () => 'loaded')).toBe('loaded');
    });
  });

  describe('a synchronous method', () => {
    it('stays synchronous on a miss, a hit, an update and a removal', async () => {
      const rows = await createRows();

      expect([rows.now(1, () => 1), rows.now(1, () => 2)]).toEqual([1, 1]);
      expect([rows.saveNow(1, () => 3), rows.now(1, () => 4)]).toEqual([3, 3]);
      expect([rows.remove(1), rows.now(1, () => 5)]).toEqual([undefined, 5]);
    });

    it('throws the very error, and neither caches nor writes', async () => {
      const rows = await createRows();
      const error = new Error('down');

      expect(() => rows.now(1, () => raise(error))).toThrow(error);
      expect(rows.now(1, () => 1)).toBe(1);
      expect(() => rows.saveNow(1, () => raise(error))).toThrow(error);
      expect(rows.now(1, () => 2)).toBe(1);
    });

    it('makes a write that holds at once for an asynchronous reader', async () => {
      const rows = await createRows();
      await rows.promised(1, async () => 'old');
      rows.remove(1);

      expect(await rows.promised(1, async () => 'new')).toBe('new');
    });

    it('does not keep a result that a write inside it has made old', async () => {
      const rows = await createRows();
      rows.now(1, () => (rows.remove(1), 1));

      expect(rows.now(1, () => 2)).toBe(2);
    });
  });

  describe.each(kinds)('an unannotated method that returns a %s', (kind, wrap) => {
    it('returns that kind on a miss and on a hit, and runs once', async () => {
      const rows = await createRows();
      const make = jest.fn(() => wrap(fresh()));
      const miss = rows.plain(1, make);
      const value = await settle(miss);
      const hit = rows.plain(1, make);

      expect([kindOf(miss), kindOf(hit), await settle(hit)]).toEqual([kind, kind, value]);
      expect(make).toHaveBeenCalledTimes(1);
    });

    it('returns that kind from a write, which replaces the entry', async () => {
      const rows = await createRows();
      await rows.promised(1, async () => 'old');
      const written = rows.savePlain(1, () => wrap('saved'));

      expect([kindOf(written), await settle(written)]).toEqual([kind, 'saved']);
      expect(await rows.promised(1, async () => 'reloaded')).toBe('saved');
    });

    it('does not keep a first result that was made before a write', async () => {
      const rows = await createRows();
      const first = rows.plain(1, () => wrap('old'));
      await rows.remove(1, load);
      await settle(first);

      expect(await settle(rows.plain(1, () => wrap('new')))).toBe('new');
    });
  });

  it('merges calls into the first call of an unannotated promise method', async () => {
    const rows = await createRows();
    const slow = deferred();
    const calls = [rows.plain(1, () => slow.promise), rows.plain(1, load)];
    slow.resolve('first');

    expect(await Promise.all(calls)).toEqual(['first', 'first']);
  });
});

describe('a method whose kind of result varies', () => {
  it.each([
    ['promise', 'value'],
    ['value', 'promise'],
    ['value', 'Observable'],
    ['promise', 'Observable'],
    ['Observable', 'promise'],
    ['Observable', 'value'],
  ])('logs a clear error for a %s, then a %s', async (...order) => {
    const { get, logs } = await createApp([Rows]);
    for (const [id, kind] of order.entries()) {
      const wrap = new Map(kinds).get(kind);
      await Promise.allSettled([settle(get(Rows).plain(id, () => wrap('result')))]);
    }

    expect(logs.error).toContainEqual(expect.stringMatching(/Rows\.plain.*CACHE_RETURN_KIND/));
  });
});

describe('a method whose return type was imported as a type only', () => {
  it('is not taken for a synchronous one', async () => {
    class Feed {
      // What tsc records for `Observable` after `import type { Observable }`.
      @Reflect.metadata('design:returntype', Function)
      @Cached({ cacheType: 'REMOTE' })
      read() {
        return of(fresh());
      }
    }
    const { get } = await createApp([Feed], redis.options());

    expect(await isCached(() => lastValueFrom(get(Feed).read()))).toBe(true);
  });
});

describe('a synchronous method with Redis', () => {
  it('becomes LOCAL under an inherited type', async () => {
    const { logs } = await createApp([Rows], { ...redis.options(), defaults: { cacheType: 'REMOTE' } });

    expect(logs.log).toContainEqual(expect.stringMatching(/"now".*LOCAL/));
  });

  it('reaches other processes with its writes', async () => {
    const options = redis.options();
    const [writer, reader] = [await createApp([Rows], options), await createApp([Rows], options)];
    const rows = reader.get(Rows);
    rows.now(1, () => 1);
    await rows.promised(1, async () => 1);
    writer.get(Rows).remove(1);

    await eventually(async () =>
      expect([rows.now(1, () => 2), await rows.promised(1, async () => 2)]).toEqual([2, 2]),
    );
  });

  it('stays synchronous, with a clear error, when it is unannotated and REMOTE', async () => {
    const { get, logs } = await createApp([Rows], {
      ...redis.options(),
      caches: { plain: { cacheType: 'REMOTE' } },
    });

    expect([get(Rows).plain(1, () => 1), get(Rows).plain(1, () => 2)]).toEqual([1, 2]);
    expect(logs.error).toEqual([
      expect.stringMatching(/Rows\.plain.*make the method async.*CACHE_RETURN_KIND/),
    ]);
  });
});
