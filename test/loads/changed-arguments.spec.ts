import { Cached, CachedBatch } from 'nestjs-method-cache';
import { createApp } from '../support/app';

it('tags an entry by its arguments as they were when the load began', async () => {
  let source = 'old';
  class Lists {
    @Cached({ tags: '#filter.category' })
    async list(filter) {
      delete filter.category;
      return source;
    }
  }
  const { get, manager } = await createApp([Lists]);
  await get(Lists).list({ category: 'a' });

  source = 'new';
  expect(await get(Lists).list({ category: 'a' })).toBe('old');
  await manager.invalidateTags('a');

  expect(await get(Lists).list({ category: 'a' })).toBe('new');
});

it('keeps the keys of a reused argument apart inside a transaction', async () => {
  class Pages {
    @Cached()
    async list(filter) {
      return `page ${filter.page}`;
    }
  }
  const { get, manager } = await createApp([Pages]);
  const filter = { page: 0 };

  const pages = await manager.transaction(() =>
    Promise.all([1, 2].map((page) => get(Pages).list(Object.assign(filter, { page })))),
  );

  expect(pages).toEqual(['page 1', 'page 2']);
  expect(await get(Pages).list({ page: 1 })).toBe('page 1');
});

describe('a batch', () => {
  it('tells its ids apart under a keyConvertor that takes whole keys', async () => {
    class Rows {
      @CachedBatch({
        id: 'id',
        key: ({ args: [id, locale] }) => ({ id, locale }),
        keyConvertor: (key: any) => `${key.locale}:${key.id}`,
      })
      async many(ids, _locale) {
        return ids.map((id) => ({ id }));
      }
    }
    const { get } = await createApp([Rows]);

    expect(await get(Rows).many([1, 2, 3], 'en')).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
  });

  it('keeps an item whose id the source spells in another letter case', async () => {
    class Rows {
      @CachedBatch({ name: 'row', id: 'id', cacheNullValue: true })
      async many(ids) {
        return ids.map((id) => ({ id: id.toLowerCase() }));
      }
    }
    const { get, manager } = await createApp([Rows]);

    expect(await get(Rows).many(['AB'])).toEqual([{ id: 'ab' }]);
    expect(await manager.getCache('row').get('AB')).toEqual({ id: 'ab' });
  });
});
