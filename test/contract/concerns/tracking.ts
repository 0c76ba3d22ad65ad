import { Cached, CacheRefresh, dependsOn } from 'nestjs-method-cache';
import { firstValueFrom, lastValueFrom } from 'rxjs';
import { type Bench, MINUTE } from '../harness/bench.js';
import { expectToFollow, type PageOptions, startPages } from '../harness/pages.js';
import { TAGGED } from '../harness/rows.js';

const LATE_TAGS = { tags: ({ args, result }) => result && `row:${args[0]}` };

export function tracking(bench: Bench) {
  const { source, stall, wire, elapse, arrival, hasRemote } = bench;
  const start = (build?, options?: PageOptions) => startPages(bench, build, options);

  describe.each(['LOCAL', 'REMOTE', 'BOTH'])('over a %s product', (cacheType) => {
    const product = { cacheType };
    const isReloaded = bench.backend.isCustom && hasRemote && cacheType === 'LOCAL';

    it.each(['change', 'update'])('follows its %s', async (write) => {
      await expectToFollow(await start(undefined, { product }), write);
    });

    it('follows it if it was a hit', async () => {
      const app = await start(undefined, { product });
      await app.shop.product(1);
      await expectToFollow(app);
      expect(source.reads).toEqual(isReloaded ? [1, 1, 1] : [1, 1]);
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
      expect([await shop.page(1), await shop.page(2)]).toEqual(['new', isReloaded ? 'old' : 'new']);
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
}
