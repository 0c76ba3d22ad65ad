import { Cached } from 'nestjs-method-cache';
import { type Bench, MINUTE, range } from '../harness/bench.js';
import { expectToFollow, type PageOptions, startPages } from '../harness/pages.js';
import { TAGGED } from '../harness/rows.js';

export function trackedEntries(bench: Bench) {
  const { source, stall, wire, elapse, arrival, broadcasts, hasLocal, hasRemote } = bench;
  const start = (build?, options?: PageOptions) => startPages(bench, build, options);

  it('is not stored on top of a stale fallback', async () => {
    const { shop, pages } = await start(undefined, { product: { expire: '1m', staleIfError: '1h' } });
    await shop.product(1);
    await elapse(2 * MINUTE);
    source.set(1, new Error('down'));
    expect([await shop.page(1), await pages.get(1)]).toEqual(['old', undefined]);
  });

  it('is removed by an update, and depends on nothing after a put', async () => {
    const { shop, pages } = await start();
    await shop.page(1);
    await shop.updatePage(1, 'updated');
    expect(await pages.get(1)).toBeUndefined();
    await pages.put(1, 'put');
    await shop.change(1, 'new');
    expect(await shop.page(1)).toBe('put');
  });

  it.each(['change', 'changeByTag'])('is read anew beneath a writer of its product: %s', async (write) => {
    const { shop, counts } = await start(undefined, { product: TAGGED });
    await Promise.all([shop.page(1), shop.page(2)]);
    expect(await shop[write](1, 'new', () => Promise.all([shop.page(1), shop.page(2)]))).toEqual([
      'new',
      'old',
    ]);
    expect(counts.pages).toBe(3);
  });

  it('lets callers share a load across writes to other products', async () => {
    const { shop, counts } = await start();
    const load = await stall(() => shop.page(1));
    const calls = [];
    for (const id of range(20)) {
      await shop.change(id + 2, 'other');
      calls.push(shop.page(1));
    }
    await wire.settle();
    await load.finish();
    expect([new Set(await Promise.all(calls)), counts.pages]).toEqual([new Set(['old']), 1]);
  });

  describe('in a transaction', () => {
    it("sees the transaction's write, which others see at its commit", async () => {
      const { shop, manager, pages } = await start();
      await shop.page(1);
      const outside = () => pages.get(1);
      let release;
      const seen = new Promise((resolve) => (release = resolve)).then(outside);
      await manager.transaction(async () => {
        await shop.change(1, 'new');
        expect(await shop.page(1)).toBe('new');
        await shop.change(1, 'newer');
        expect(await shop.page(1)).toBe('newer');
        release();
        expect(await seen).toBe('old');
      });
      expect([await pages.get(1), await shop.page(1)]).toEqual([undefined, 'newer']);
    });

    it('is published with its dependencies', async () => {
      const app = await start();
      await app.manager.transaction(() => app.shop.page(1));
      expect(await app.pages.get(1)).toBe('old');
      await expectToFollow(app);
    });

    it('is not published if its product was written since the transaction began', async () => {
      const [a, b] = [await start(), await start()];
      const begun = await stall(() =>
        a.manager.transaction(() => source.read('first').then(() => a.shop.page(1))),
      );
      await b.shop.change(1, 'old');
      await arrival(b, a);
      await begun.finish();
      expect(await a.pages.get(1)).toBeUndefined();
    });
  });

  it('folds many keys into their cache', async () => {
    const { shop, pages, counts } = await start(async (shop) => (await shop.products(range(1100))).get(1));
    expect([await shop.page(1), await shop.page(1), counts.pages]).toEqual(['old', 'old', 1]);
    expect((await pages.inspect(1)).dependencies).toEqual(['cache "product", any key']);
    await shop.change(1, 'new');
    expect(await shop.page(1)).toBe('new');
  });

  it('ends a cycle', async () => {
    const app = await start(async (_, key) => (await app.pages.get(1 - key)) ?? 'first');
    expect([await app.shop.page(0), await app.shop.page(1), await app.shop.page(0)]).toEqual(
      Array(3).fill('first'),
    );
    await app.pages.remove(0);
    expect(await app.pages.get(1)).toBeUndefined();
  });

  it('names the dependency that ended it, under debug', async () => {
    const { shop, logs } = await start(undefined, { module: { debug: true } });
    await shop.page(1);
    await shop.change(1, 'new');
    await shop.page(1);
    expect(logs.debug).toContainEqual(
      expect.stringMatching(/cache "page".*miss.*cache "product", key 1 ended/),
    );
  });

  it("is kept out of a tier that its product's writes don't reach, with one warning", async () => {
    const product = { cacheType: hasRemote ? 'BOTH' : 'REMOTE', syncLocal: false };
    const { shop, counts, logs } = await start(undefined, { product });
    await shop.page(1);
    await shop.page(1);
    expect(counts.pages).toBe(2);
    expect(logs.warn).toEqual([expect.stringMatching(/"page".*not stored.*"product".*syncLocal/)]);
  });

  it('outlasts more writes than the logs hold, if it is read now and then', async () => {
    const [a, b] = [await start((shop) => shop.tagged(1)), await start((shop) => shop.tagged(1))];
    await a.shop.page(1);
    for (const round of range(3)) {
      await b.manager.invalidateTags(range(8000).map((id) => `other:${round}:${id}`));
      await broadcasts(b, a);
      await elapse(5 * MINUTE);
      await a.shop.page(1);
      await wire.settle();
    }
    if (!hasLocal) await b.shop.page(1);
    expect([a.counts.pages, b.counts.pages]).toEqual([1, 0]);
  });

  if (!hasLocal) {
    it('sends all commands of a hit at once', async () => {
      const { shop } = await start((shop) => shop.products(range(20)), { product: TAGGED, page: TAGGED });
      await shop.page(1);
      await shop.change(30, 'other');
      await wire.settle();
      const [first, gate] = [wire.trips.length, wire.hold('read', 'reply')];
      const hit = shop.page(1);
      await gate.reached;
      await wire.settle();
      const sent = wire.trips.length;
      gate.open();
      await hit;
      await wire.settle();
      expect([sent - first, wire.trips.length - sent, source.reads.length]).toEqual([2, 0, 1]);
    });
  }

  describe('over a product whose writes only the store knows of', () => {
    async function startTwo() {
      class Shop {
        @Cached({ name: 'product', cacheType: 'REMOTE', syncLocal: false })
        async product(id) {
          return source.read(id);
        }

        @Cached({ name: 'once', cacheType: 'REQUEST' })
        async once(id) {
          return this.product(id);
        }

        @Cached({ name: 'section', cacheType: 'LOCAL', track: true })
        async section(id) {
          const product = await this.product(id);
          return (await source.read('rest'), product);
        }

        @Cached({ name: 'page', track: true, key: '#p0' })
        async page(_id, build) {
          return build();
        }
      }
      const [a, b] = [await bench.boot([Shop]), await bench.boot([Shop])];
      const shop = a.get(Shop);
      const change = () => (source.set(1, 'new'), b.manager.getCache('product').remove(1));
      await shop.product(1);
      return { shop, change, manager: a.manager };
    }

    it('is not built on an older REQUEST entry', async () => {
      const { shop, change, manager } = await startTwo();
      await manager.requestScope(async () => {
        await shop.once(1);
        await change();
        expect(await shop.page(1, () => shop.once(1))).toBe('new');
      });
    });

    it('is not stored on top of a get of such an entry', async () => {
      const { shop, change, manager } = await startTwo();
      await manager.requestScope(async () => {
        // A cache's first load lacks the stamps to be stored anyway.
        await shop.page(2, () => shop.once(2));
        await shop.once(1);
        await change();
        await shop.page(1, () => manager.getCache('once').get(1));
      });
      expect(await manager.getCache('page').get(1)).toBeUndefined();
    });

    it('is not built on an older load of a LOCAL section', async () => {
      const { shop, change } = await startTwo();
      const load = await stall(() => shop.section(1));
      await change();
      const later = [shop.page(1, () => shop.section(1)), shop.section(1)];
      await wire.settle();
      expect(await Promise.all([load.finish(), ...later])).toEqual(['old', 'new', 'new']);
    });
  });

  if (hasRemote) {
    it('takes an entry that was stored without track for a miss', async () => {
      await (await start(undefined, { page: { track: false } })).shop.page(1);
      const { shop, counts } = await start();
      expect([await shop.page(1), await shop.page(1), counts.pages]).toEqual(['old', 'old', 1]);
    });
  }
}
