import { Cached, CachedBatch, CacheInvalidate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';

let loads = 0;
const load = () => ++loads;

describe("a parameter's default", () => {
  it('counts in the keys and conditions of reads and writes', async () => {
    class Texts {
      @Cached({ name: 'text', key: '[#id, #lang]' })
      async read(id, lang = 'en') {
        return [id, lang, load()];
      }
      @CacheInvalidate({ name: 'text', key: ({ args: [id, lang] }) => [id, lang], condition: '#evict' })
      async write(id, lang = 'en', evict = true) {
        return [id, lang, evict];
      }
    }
    const texts = (await createApp([Texts])).get(Texts);

    for (const write of [() => texts.write(1), () => texts.write(1, 'en'), () => texts.write(1, undefined)]) {
      const before = await texts.read(1);
      await texts.write(1, 'en', false);
      expect(await texts.read(1, 'en')).toEqual(before);
      await write();
      expect(await texts.read(1)).not.toEqual(before);
    }
  });

  it('is seen for each kind of literal', async () => {
    class Rows {
      note = jest.fn(() => 'key');
      @Cached({ key: 'target.note(#a, #b, #c, #d, #e, #f, #g)' })
      async find(a = -1.5, b = 1_000, c = 'x, y', d = false, e = null, f = {}, g = []) {
        return [a, b, c, d, e, f, g];
      }
    }
    const rows = (await createApp([Rows])).get(Rows);
    const seen = await rows.find();

    expect(rows.note).toHaveBeenLastCalledWith(...seen);
  });

  it('is not among the arguments that a function gets', async () => {
    const key = jest.fn(({ args }) => args);
    class Rows {
      @Cached({ key })
      async find(id, options = {}) {
        return [id, options];
      }
    }
    await (await createApp([Rows])).get(Rows).find(1);

    expect(key).toHaveLastReturnedWith([1]);
  });

  it('is not inherited by an override that has none', async () => {
    class Rows {
      @Cached({ key: '[#status]' })
      async list(status = 'active') {
        return status;
      }
    }
    class AllRows extends Rows {
      async list(status?) {
        return status ?? 'all';
      }
    }
    const rows = (await createApp([AllRows])).get(AllRows);

    expect([await rows.list(), await rows.list('active')]).toEqual(['all', 'active']);
  });

  it('warns at boot if an expression names it and it is not a literal', async () => {
    const PAGE_SIZE = 20;
    class Rows {
      @Cached({ key: '[#page, #size]' })
      async list(page = 1, size = PAGE_SIZE, unnamed = PAGE_SIZE) {
        return [page, size, unnamed];
      }
    }
    const { logs } = await createApp([Rows]);

    expect(logs.warn).toEqual([expect.stringContaining('Rows.list: #size is undefined to the cache')]);
  });
});

describe('a write removes the entry of a read that spelt its arguments otherwise:', () => {
  class Rows {
    @Cached({ name: 'row' })
    async find(_id, _locale?) {
      return load();
    }
    @CacheInvalidate({ name: 'row', key: '[#id, #locale]' })
    async save(id, locale?) {
      return [id, locale];
    }
    @Cached({ name: 'named', key: '#scope' })
    async named(scope = 'all') {
      return [scope, load()];
    }
    @CacheInvalidate({ name: 'named' })
    async resetNamed(_scope = 'all') {}
    @Cached({ name: 'passed' })
    async passed(_scope = 'all') {
      return load();
    }
    @CacheInvalidate({ name: 'passed', key: '#scope' })
    async resetPassed(scope = 'all') {
      return scope;
    }
  }

  it.each([
    ['an optional one left out', (rows) => rows.find(1), (rows) => rows.save(1)],
    ['an optional one as undefined', (rows) => rows.find(1, undefined), (rows) => rows.save(1)],
    ['a default by name', (rows) => rows.named(), (rows) => rows.resetNamed()],
    ['a default as undefined', (rows) => rows.passed(undefined), (rows) => rows.resetPassed()],
  ])('%s', async (_, read, write) => {
    const { get, logs } = await createApp([Rows]);
    const before = await read(get(Rows));
    expect(await read(get(Rows))).toEqual(before);

    await write(get(Rows));

    expect(await read(get(Rows))).not.toEqual(before);
    expect(logs.warn).toEqual([]);
  });
});

describe('a likely mistake about parameters', () => {
  it('runs uncached if a key function takes its context for the argument', async () => {
    class Rows {
      @Cached({ key: (id) => `row:${id}` })
      async find(id) {
        return id;
      }
    }
    const { get, logs } = await createApp([Rows]);

    expect([await get(Rows).find(1), await get(Rows).find(2)]).toEqual([1, 2]);
    expect(logs.error).toEqual([expect.stringContaining('({ args: [id] })')]);
  });

  it('fails boot if an override has moved a parameter that an inherited key names', async () => {
    class Rows {
      @Cached({ key: '#id' })
      async find(id, _other) {
        return id;
      }
    }
    class TenantRows extends Rows {
      async find(_tenant, id) {
        return id;
      }
    }

    await expect(createApp([TenantRows])).rejects.toThrow(/TenantRows\.find.*has moved #id/);
  });

  it('fails boot if `idsIndex` is past the last parameter', async () => {
    class Rows {
      @CachedBatch({ id: 'id', idsIndex: 1 })
      async findMany(ids) {
        return ids;
      }
    }

    await expect(createApp([Rows])).rejects.toThrow(/Rows\.findMany.*`idsIndex` is 1/);
  });

  it("warns of a write that lacks a reader's default", async () => {
    class Texts {
      @Cached({ name: 'text', key: '[#id, #lang]' })
      async read(id, lang = 'en') {
        return [id, lang];
      }
      @CacheInvalidate({ name: 'text', key: '[#id, #lang]' })
      async write(id, lang?) {
        return [id, lang];
      }
    }
    const { get, logs } = await createApp([Texts]);

    await get(Texts).write(1, 'en');
    expect(logs.warn).toEqual([]);
    await get(Texts).write(1);
    expect(logs.warn).toEqual([expect.stringMatching(/Texts\.write.*default value/)]);
  });

  it('warns of a write whose default key no reader can have', async () => {
    class Rows {
      @Cached({ name: 'row' })
      async find(id) {
        return id;
      }
      @Cached({ name: 'all' })
      async all() {
        return [];
      }
      @CacheInvalidate({ name: 'row' })
      @CacheInvalidate({ name: 'all' })
      async flush() {}
      @CacheInvalidate({ name: 'row' })
      async removeMany(_ids) {}
    }
    const { get, logs } = await createApp([Rows]);

    await get(Rows).flush();
    await get(Rows).removeMany([1, 2]);

    expect(logs.warn).toEqual([
      expect.stringMatching(/Rows\.flush, cache "row".*`allEntries`/),
      expect.stringMatching(/Rows\.removeMany.*`multi`/),
    ]);
  });
});
