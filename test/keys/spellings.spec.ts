import { Cached, CachedBatch, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';

async function start() {
  const db = { row: 'old' };
  class Lists {
    @Cached({ name: 'page' })
    async page(_page = 1) {
      return db.row;
    }

    @Cached({ name: 'list' })
    list(_id, _language = 'en', _filter = {}): string {
      return db.row;
    }

    @CachedBatch({ name: 'item' })
    async items(ids, _language = 'en') {
      return new Map(ids.map((id) => [id, db.row]));
    }
  }
  class Writer {
    @CacheInvalidate({ name: 'page' })
    async removePage(_page) {}

    @CacheUpdate({ name: 'page', value: "'updated'" })
    async updatePage(_page) {}

    @CacheInvalidate({ name: 'list', key: '#p0' })
    async removeList(_key) {}

    @CacheInvalidate({ name: 'item', key: "[#p0, 'en']" })
    async removeItem(_id) {}
  }
  const app = await createApp([Lists, Writer]);
  return { ...app, db, lists: app.get(Lists), writer: app.get(Writer) };
}

describe("a reader's literal defaults", () => {
  it.each([
    ['a decorator', ({ writer }) => writer.removePage(1)],
    ['a route parameter', ({ writer }) => writer.removePage('1')],
    ['the API', ({ manager }) => manager.getCache('page').remove(1)],
  ])('let %s remove the entry of a call that left the argument out', async (_, write) => {
    const app = await start();
    const read = () =>
      Promise.all([app.lists.page(), app.lists.page(undefined), app.lists.page(1), app.lists.page(2)]);
    await read();
    app.db.row = 'new';
    await write(app);
    expect(await read()).toEqual(['new', 'new', 'new', 'old']);
  });

  it('leave that entry alone for another key', async () => {
    const { lists, writer, db } = await start();
    await lists.page();
    db.row = 'new';
    await writer.removePage(2);
    expect(await lists.page()).toBe('old');
  });

  it('let an update store its own key and remove the other', async () => {
    const { lists, writer, db } = await start();
    await lists.page();
    db.row = 'new';
    await writer.updatePage(1);
    expect([await lists.page(1), await lists.page()]).toEqual(['updated', 'new']);
  });

  const SPELLINGS = [[7], [7, 'en'], [7, undefined], [7, 'en', {}], [7, undefined, {}], [7, 'en', undefined]];

  it.each(SPELLINGS.map((args) => [args.length === 1 ? args[0] : args]))(
    'make %j stand for every spelling',
    async (key) => {
      const { lists, writer, db } = await start();
      const read = () => [...SPELLINGS, [7, 'fr'], [8]].map((args) => lists.list(...(args as [any])));
      read();
      db.row = 'new';
      await writer.removeList(key);
      expect(read()).toEqual([...SPELLINGS.map(() => 'new'), 'old', 'old']);
    },
  );

  it('count for a batch', async () => {
    const { lists, writer, db } = await start();
    await lists.items([1, 2]);
    db.row = 'new';
    await writer.removeItem(1);
    expect([...(await lists.items([1, 2])).values()]).toEqual(['new', 'old']);
  });
});
