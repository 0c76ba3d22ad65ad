import { bypassCache, refreshCache } from 'nestjs-method-cache';
import { lastValueFrom } from 'rxjs';
import { type Bench, MINUTE } from '../harness/bench.js';
import { startPages } from '../harness/pages.js';
import { TAGGED } from '../harness/rows.js';

const READS = {
  promise: (mode, shop) => mode(() => shop.product(1)),
  observable: (mode, shop) => lastValueFrom(mode(() => shop.stream(1))),
  batch: async (mode, shop) => (await mode(() => shop.products([1, 2]))).get(1),
};

export function cacheModes(bench: Bench) {
  const { source, stall, arrival, elapse, hasLocal } = bench;
  const start = (options?) => startPages(bench, undefined, options);

  it.each(Object.keys(READS))('bypassCache reads the source and stores nothing: %s', async (kind) => {
    const { shop, products } = await start();
    await shop.product(1);
    source.set(1, 'new');
    expect(await READS[kind](bypassCache, shop)).toBe('new');
    expect([await shop.product(1), await products.get(2)]).toEqual(['old', undefined]);
  });

  it.each(Object.keys(READS))('refreshCache stores the new result for every app: %s', async (kind) => {
    const [a, b] = [await start(), await start()];
    await Promise.all([a.shop.page(1), b.shop.page(1)]);
    source.set(1, 'new');
    expect(await READS[kind](refreshCache, a.shop)).toBe('new');
    await arrival(a, b);
    expect([await a.products.get(1), await b.shop.product(1), await b.shop.page(1)]).toEqual([
      'new',
      'new',
      'new',
    ]);
  });

  it('refreshCache reaches every level, and leaves the page cached', async () => {
    const { shop, counts } = await start();
    await shop.page(1);
    source.set(1, 'new');
    expect([await refreshCache(() => shop.page(1)), await shop.page(1), counts.pages]).toEqual([
      'new',
      'new',
      2,
    ]);
  });

  it('refreshCache is not undone by an older load', async () => {
    const { shop } = await start();
    const older = await stall(() => shop.product(1));
    source.set(1, 'new');
    expect(await refreshCache(() => shop.product(1))).toBe('new');
    await older.finish();
    expect(await shop.product(1)).toBe('new');
  });

  it('refreshCache removes an entry whose row is gone, and keeps one whose load fails', async () => {
    const { shop, products } = await start();
    await shop.products([1, 2]);
    source.set(1, null);
    source.set(2, new Error('down'));
    await refreshCache(() => shop.product(1));
    await expect(refreshCache(() => shop.product(2))).rejects.toThrow('down');
    expect([await products.get(1), await products.get(2)]).toEqual([undefined, 'old']);
  });

  it('writes apply beneath bypassCache', async () => {
    const { shop } = await start();
    await shop.product(1);
    await bypassCache(() => shop.change(1, 'new'));
    expect(await shop.product(1)).toBe('new');
  });

  it('inspect describes an entry, and counts no hit', async () => {
    const { shop, pages, stats } = await start({
      product: { ...TAGGED, expire: '10m' },
      page: { tags: ['pages'] },
    });
    expect(await pages.inspect('one')).toBeUndefined();
    await shop.page('one');
    await elapse(MINUTE);
    const report = await pages.inspect('one');

    expect(report).toEqual({
      tier: hasLocal ? 'local' : 'remote',
      expiresIn: expect.any(Number),
      size: 'j"old"'.length,
      dependencies: ['tag "pages"', 'cache "product", key "one"', 'tag "row:one"'],
    });
    expect(Math.round(report.expiresIn / MINUTE)).toBe(9);
    expect(stats('page')).toMatchObject({ hits: 0, misses: 1 });
    await shop.change('one', 'new');
    expect(await pages.inspect('one')).toBeUndefined();
  });
}
