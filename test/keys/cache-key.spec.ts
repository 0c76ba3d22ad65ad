import { Cached, CacheKey } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';

it('counts the parts of a CacheKey', () => {
  expect(new CacheKey().size).toBe(0);
  expect(new CacheKey(['a']).update([1, 2]).update(undefined).updateAll([3, 4]).size).toBe(5);
});

it('makes an equal copy, which grows by itself', () => {
  const key = new CacheKey(['books', { page: 1 }]);
  const copy = key.clone();

  expect(copy.equals(key)).toBe(true);
  copy.update('new');
  key.update('old');
  expect(copy.equals(['books', { page: 1 }, 'new'])).toBe(true);
  expect(key.equals(['books', { page: 1 }, 'old'])).toBe(true);
});

it('gives each call its own key from one shared beginning', async () => {
  const books = new CacheKey(['books']);
  class Pages {
    @Cached({ name: 'page', key: ({ args: [page] }) => books.clone().update(page) })
    async find(page: number) {
      return `page ${page}`;
    }
  }
  const { get, manager } = await createApp([Pages]);
  await get(Pages).find(1);
  await get(Pages).find(2);

  expect(await manager.getCache('page').get(['books', 2])).toBe('page 2');
  expect(books.size).toBe(1);
});
