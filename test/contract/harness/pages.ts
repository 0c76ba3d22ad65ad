import { Cached, CachedBatch, CacheInvalidate, CacheUpdate, dependsOn } from 'nestjs-method-cache';
import { defer, Observable } from 'rxjs';
import type { Bench } from './bench.js';

export interface PageOptions {
  /** For the cached methods of `product`, of `page`, and for the module. */
  product?: Record<string, any>;
  page?: Record<string, any>;
  module?: Record<string, any>;
}

/** Boots an app whose tracked `page(key)` is whatever `build` makes of the products. Its writers name only those. */
export async function startPages(
  { source, boot }: Bench,
  build: (shop: any, key: any) => unknown = (shop, key) => shop.product(key),
  { product = {}, page = {}, module = {} }: PageOptions = {},
) {
  const PRODUCT = { name: 'product', ...product };
  const PAGE = { name: 'page', track: true, ...page };
  const counts = { pages: 0 };

  class Shop {
    @Cached(PRODUCT)
    async product(id) {
      return source.read(id);
    }

    @Cached(PRODUCT)
    stream(id): Observable<string> {
      return defer(() => source.read(id));
    }

    @CachedBatch(PRODUCT)
    async products(ids) {
      return new Map((await source.readAll(ids)).map(({ id, value }) => [id, value]));
    }

    @Cached({ name: 'section', track: true })
    async section(id) {
      return this.product(id);
    }

    @Cached({ name: 'chapter', track: true })
    async chapter(id) {
      return this.section(id);
    }

    async tagged(id) {
      const value = await source.read(id);
      dependsOn(`row:${id}`);
      return value;
    }

    @Cached(PAGE)
    async page(key) {
      counts.pages++;
      return build(this, key);
    }

    @Cached(PAGE)
    pageStream(key): Observable<unknown> {
      return defer(async () => (counts.pages++, build(this, key)));
    }

    @Cached(PAGE)
    undeclaredPage(key) {
      return Promise.resolve().then(() => (counts.pages++, build(this, key)));
    }

    @CachedBatch(PAGE)
    async pages(keys) {
      counts.pages++;
      return new Map(await Promise.all<any>(keys.map(async (key) => [key, await build(this, key)])));
    }

    @CacheInvalidate({ name: 'product', area: product.area, key: '#p0' })
    async change(id, value, work?) {
      source.set(id, value);
      return work?.();
    }

    @CacheUpdate({ name: 'product', area: product.area, key: '#p0', value: '#p1' })
    async update(id, value) {
      source.set(id, value);
    }

    @CacheInvalidate({ tags: "'row:' + #p0" })
    async changeByTag(id, value, work?) {
      source.set(id, value);
      return work?.();
    }

    @CacheUpdate({ name: 'page', key: '#p0', value: '#p1' })
    async updatePage(_key, _value) {}
  }

  const app = await boot([Shop], module);
  const { manager } = app;
  return {
    ...app,
    counts,
    shop: app.get(Shop),
    products: manager.getCache<any, any>('product', product.area),
    pages: manager.getCache<any, any>('page'),
  };
}

/** The page must outlast a write to product 2, and end with one to product 1. */
export async function expectToFollow(
  app: Awaited<ReturnType<typeof startPages>>,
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
