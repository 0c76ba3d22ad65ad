import { Cached, CacheRefresh, dependsOn } from 'nestjs-method-cache';
import { firstValueFrom, lastValueFrom } from 'rxjs';
import { type Bench, MINUTE, range } from '../harness/bench.js';
import { type PageOptions, startPages } from '../harness/pages.js';
import { TAGGED } from '../harness/rows.js';

const LATE_TAGS = { tags: ({ args, result }) => result && `row:${args[0]}` };

export function tracking(bench: Bench) {
  const { source, stall, wire, elapse, arrival, broadcasts, hasLocal, hasRemote } = bench;
  const start = (build?, options?: PageOptions) => startPages(bench, build, options);
  type App = Awaited<ReturnType<typeof start>>;

  /** The page must outlast a write to product 2, and end with one to product 1. */
  async function expectToFollow(
    app: App,
    write = 'change',
    read = () => app.shop.page(1),
    first: unknown = 'old',
  ) {
    expect(await read()).toEqual(first);
    const loads = app.counts.pages;
    await app.shop[write](2, 'other');
    expect([await read(), app.counts.pages]).toEqual([first, loads]);
    await app.shop[write](1, 'new');
    expect([await read(), await read(), app.counts.pages]).toEqual(['new', 'new', loads + 1]);
    expect([...app.logs.warn, ...app.logs.error]).toEqual([]);
  }

  describe.each(['LOCAL', 'REMOTE', 'BOTH'])('over a %s product', (cacheType) => {
    const product = { cacheType };

    it.each(['change', 'update'])('follows its %s', async (write) => {
      await expectToFollow(await start(undefined, { product }), write);
    });

    it('follows it if it was a hit', async () => {
      const app = await start(undefined, { product });
      await app.shop.product(1);
      await expectToFollow(app);
      expect(source.reads).toEqual([1, 1]);
    });

    it.each([
      ['its arguments', TAGGED],
      ['its result', LATE_TAGS],
    ])('follows its tag from %s, loaded or hit', async (_, tags) => {
      const app = await start(undefined, { product: { ...product, ...tags } });
      await expectToFollow(app, 'changeByTag');
      await app.pages.clear();
      await app.shop.changeByTag(1, 'old');
      await app.shop.product(1);
      await expectToFollow(app, 'changeByTag');
    });

    it("follows another app's write, and shares the entry", async () => {
      const [a, b] = [await start(undefined, { product }), await start(undefined, { product })];
      await Promise.all([b.shop.product(1), a.shop.page(1)]);
      expect([await b.shop.page(1), b.counts.pages]).toEqual(['old', hasRemote ? 0 : 1]);
      await a.shop.change(1, 'new');
      await arrival(a, b);
      expect([await b.shop.page(1), await a.shop.page(1)]).toEqual(['new', 'new']);
    });

    it('ends with a clear', async () => {
      const { shop, products } = await start(undefined, { product });
      await shop.page(1);
      source.set(1, 'new');
      await products.clear();
      expect(await shop.page(1)).toBe('new');
    });

    it('expires with it, loaded or hit', async () => {
      const { shop } = await start(undefined, { product: { ...product, expire: '10m' } });
      await Promise.all([shop.page(1), shop.product(2)]);
      await elapse(5 * MINUTE);
      await shop.page(2);
      for (const id of [1, 2]) source.set(id, 'new');
      await elapse(4 * MINUTE);
      expect([await shop.page(1), await shop.page(2)]).toEqual(['old', 'old']);
      await elapse(2 * MINUTE);
      expect([await shop.page(1), await shop.page(2)]).toEqual(['new', 'new']);
    });

    it('is not stored if the write lands while it loads', async () => {
      const build = async (shop) => (await Promise.all([shop.product(1), source.read('rest')]))[0];
      const [a, b] = [await start(build, { product }), await start(build, { product })];
      await a.shop.product(1);
      const load = await stall(() => a.shop.page(1));
      await wire.settle();
      await b.shop.change(1, 'new');
      await arrival(b, a);
      expect(await a.shop.page(1)).toBe('new');
      expect(await load.finish()).toBe('old');
      expect([await a.shop.page(1), await b.shop.page(1)]).toEqual(['new', 'new']);
    });

    it('ends with a refresh that changes the product, and no other', async () => {
      class Refreshed {
        @Cached({ name: 'product', cacheType } as any)
        @CacheRefresh({ refresh: '1m' })
        async product(id) {
          return source.read(id);
        }

        @Cached({ name: 'page', track: true })
        async page(id) {
          return [await this.product(id), await source.read('page')];
        }
      }
      const shop = (await bench.boot([Refreshed])).get(Refreshed);
      await shop.page(1);
      source.set('page', 'rebuilt');
      await elapse(MINUTE);
      expect(await shop.page(1)).toEqual(['old', 'old']);
      source.set(1, 'new');
      await elapse(MINUTE);
      expect(await shop.page(1)).toEqual(['new', 'rebuilt']);
    });
  });

  it.each([
    ['a batch', async (shop) => (await shop.products([1, 3])).get(1)],
    ['an Observable', (shop) => lastValueFrom(shop.stream(1))],
    ['the first emission of an Observable', (shop) => firstValueFrom(shop.stream(1))],
    ['a call three levels down', (shop) => shop.chapter(1)],
  ])('follows %s, loaded or hit', async (_, build) => {
    const app = await start(build, { product: LATE_TAGS });
    for (const write of ['change', 'changeByTag']) {
      await app.shop.change(1, 'old');
      await expectToFollow(app, write);
      await app.shop.change(1, 'old');
      await build(app.shop);
      await expectToFollow(app, write);
    }
  });

  it.each([
    ['an Observable', ({ shop }) => lastValueFrom(shop.pageStream(1))],
    ['a method of unknown kind', ({ shop }) => shop.undeclaredPage(1)],
    ['a batch', async ({ shop }) => (await shop.pages([1, 3])).get(1)],
    [
      'computeIfAbsent',
      ({ shop, pages, counts }) => pages.computeIfAbsent(1, () => (counts.pages++, shop.product(1))),
    ],
  ])('works for %s', async (_, read) => {
    const app = await start();
    await read(app);
    await expectToFollow(app, 'change', () => read(app));
  });

  it('works for synchronous methods', async () => {
    let row = 'old';
    class Shop {
      @Cached({ name: 'product' })
      product(_id): string {
        return row;
      }

      @Cached({ name: 'page', track: true })
      page(id) {
        return this.product(id);
      }
    }
    const { get, manager, stats } = await bench.boot([Shop]);
    const shop = get(Shop);
    shop.page(1);
    shop.page(1);
    const { loads } = stats('page');
    await manager.getCache('product').remove(2);
    row = 'new';
    expect([shop.page(1), stats('page').loads]).toEqual(['old', loads]);
    await manager.getCache('product').remove(1);
    expect(shop.page(1)).toBe('new');
  });

  it.each([
    ['a product', (shop) => shop.product(1)],
    ['a tracked section', (shop) => shop.section(1)],
  ])('follows a load of %s that it joined', async (_, build) => {
    const app = await start(build, { product: TAGGED });
    const load = await stall(() => build(app.shop));
    const page = app.shop.page(1);
    await wire.settle();
    await Promise.all([load.finish(), page]);
    expect([source.reads, app.counts.pages]).toEqual([[1], 1]);
    await expectToFollow(app, 'changeByTag');
  });

  it.each(['change', 'changeByTag'])('follows a null that was not stored: %s', async (write) => {
    const app = await start(async (shop) => (await shop.product(1)) ?? 'none', { product: TAGGED });
    source.set(1, null);
    await expectToFollow(app, write, undefined, 'none');
  });

  it.each(['change', 'changeByTag'])('follows a call that threw: %s', async (write) => {
    const app = await start((shop) => shop.product(1).catch(() => 'none'), { product: TAGGED });
    source.set(1, new Error('not found'));
    await expectToFollow(app, write, undefined, 'none');
  });

  it.each([
    ['its condition', { condition: 'false' }],
    ['enabled: false', { enabled: false }],
  ])('follows a call that %s switches off', async (_, off) => {
    for (const build of [(shop) => shop.product(1), async (shop) => (await shop.products([1])).get(1)]) {
      for (const write of ['change', 'changeByTag']) {
        const app = await start(build, { product: { ...TAGGED, ...off } });
        await app.shop.change(1, 'old');
        await expectToFollow(app, write);
        await app.close();
      }
    }
  });

  it('follows a get, hit or miss', async () => {
    const app = await start(async () => (await app.products.get(1)) ?? 'none');
    await expectToFollow(app, 'update', undefined, 'none');
    await app.shop.update(1, 'newer');
    expect(await app.shop.page(1)).toBe('newer');
  });

  it('follows dependsOn, which does nothing elsewhere', async () => {
    expect(dependsOn({} as any)).toBeUndefined();
    await expectToFollow(await start((shop) => shop.tagged(1)), 'changeByTag');
  });

  it('is not stored if a tag of dependsOn was invalidated before it was named', async () => {
    const { shop } = await start((shop) => shop.tagged(1));
    const load = await stall(() => shop.page(1));
    await shop.changeByTag(1, 'new');
    const later = shop.page(1);
    await wire.settle();
    expect([await load.finish(), await later, await shop.page(1)]).toEqual(['old', 'new', 'new']);
  });

  it('follows a product in another area', async () => {
    await expectToFollow(
      await start(undefined, { product: { area: 'other' }, module: { areas: { other: {} } } }),
    );
  });

  it('keeps tenants apart', async () => {
    let tenant = 'a';
    const { shop, counts } = await start(undefined, { module: { keyScope: () => tenant } });
    await shop.page(1);
    tenant = 'b';
    await shop.page(1);
    await shop.change(1, 'new');
    expect(await shop.page(1)).toBe('new');
    tenant = 'a';
    expect([await shop.page(1), counts.pages]).toEqual(['old', 3]);
  });

  it('gets what a REQUEST entry read, but not its life', async () => {
    class Shop {
      @Cached({ name: 'product' })
      async product(id) {
        return source.read(id);
      }

      @Cached({ name: 'once', cacheType: 'REQUEST', expire: '1s' })
      async once(id) {
        return this.product(id);
      }

      @Cached({ name: 'page', track: true })
      async page(id) {
        return this.once(id);
      }
    }
    const { get, manager } = await bench.boot([Shop]);
    const shop = get(Shop);
    const page = () => manager.requestScope(() => shop.once(1).then(() => shop.page(1)));
    await page();
    await elapse(MINUTE);
    expect(await manager.getCache('page').get(1)).toBe('old');
    source.set(1, 'new');
    await manager.getCache('product').remove(1);
    expect(await page()).toBe('new');
  });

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
