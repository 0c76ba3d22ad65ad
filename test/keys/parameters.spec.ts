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
    const key = jest.fn(({ args }) => args);
    class Rows {
      @Cached({ key })
      async find(a = -1.5, b = 1_000, c = 'x, y', d = false, e = null, f = {}, g = [], h = 1 + 1) {
        return [a, b, c, d, e, f, g, h];
      }
    }
    const seen = await (await createApp([Rows])).get(Rows).find();

    expect(key).toHaveLastReturnedWith(seen.slice(0, -1));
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

describe('a trailing undefined', () => {
  class Rows {
    @Cached({ name: 'row' })
    async find(_id, _withRelations?) {
      return load();
    }
    @CacheInvalidate({ name: 'row' })
    async remove(_id) {}
    @Cached()
    async count(...parts) {
      return parts.length;
    }
  }

  it('leaves the default key as it is, so that a write finds the entry', async () => {
    const rows = (await createApp([Rows])).get(Rows);
    const before = await rows.find(1, undefined);
    expect(await rows.find(1)).toBe(before);

    await rows.remove(1);

    expect(await rows.find(1, undefined)).not.toBe(before);
  });

  it('counts for a rest parameter', async () => {
    const rows = (await createApp([Rows])).get(Rows);

    expect([await rows.count(1), await rows.count(1, undefined)]).toEqual([1, 2]);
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
