import { CachedBatch } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';

afterEach(() => jest.useRealTimers());

it('lets a batch method ask itself for an id that it is loading, with no wait', async () => {
  class Categories {
    @CachedBatch({ id: 'id' })
    async findMany(ids) {
      const parentIds = await Promise.resolve(ids.map((id) => id - 1).filter(Boolean));
      const parents = await this.findMany(parentIds);
      return ids.map((id) => ({ id, parent: parents.find((parent) => parent.id === id - 1) ?? null }));
    }
  }
  const categories = (await createApp([Categories])).get(Categories);
  jest.useFakeTimers();

  const root = { id: 1, parent: null };
  expect(await categories.findMany([1, 2])).toEqual([root, { id: 2, parent: root }]);
});
