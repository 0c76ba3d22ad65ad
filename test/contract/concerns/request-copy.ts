import { bypassCache, Cached, refreshCache } from 'nestjs-method-cache';
import { lastValueFrom } from 'rxjs';
import { type Bench, MINUTE } from '../harness/bench.js';
import { Gate } from '../harness/gate.js';
import { startPages } from '../harness/pages.js';
import { TAGGED } from '../harness/rows.js';

const COPIED = { requestCopy: true };

export function requestCopy(bench: Bench) {
  const { source, wire, start, startTwo, boot, stall, broadcasts, elapse, hasLocal, hasRemote } = bench;

  it('looks an entry up once in a request, whether it was found, loaded or shared', async () => {
    const { rows, cache, manager } = await start(COPIED);
    await rows.find(1);
    const others = await stall(() => rows.find(3));
    await manager.requestScope(async () => {
      const shared = rows.find(3);
      await wire.settle();
      await Promise.all([rows.find(1), rows.find(2), shared, others.finish()]);
      const readAgain = async () => {
        expect([await rows.find(1), await cache.get(2), await rows.find(3)]).toEqual(['old', 'old', 'old']);
        expect([...(await rows.findMap([1, 2, 3])).values()]).toEqual(['old', 'old', 'old']);
      };
      expect(await wire.during(readAgain)).toEqual([]);
    });
    expect(source.reads).toEqual([1, 3, 2]);
  });

  it('shares its entries with other requests, and works outside any', async () => {
    const { rows, manager, logs } = await start(COPIED);
    await manager.requestScope(() => rows.find(1));
    source.set(1, 'unannounced');
    expect([await manager.requestScope(() => rows.find(1)), await rows.find(1)]).toEqual(['old', 'old']);
    expect([...logs.warn, ...logs.error]).toEqual([]);
  });

  it('keeps its value when the shared entry changes unheard, and the next request gets the new one', async () => {
    const [a, b] = await startTwo({ ...COPIED, syncLocal: false });
    await a.manager.requestScope(async () => {
      await a.rows.find(1);
      await b.rows.update(1, 'new');
      expect(await a.rows.find(1)).toBe('old');
    });
    expect(await a.manager.requestScope(() => a.rows.find(1))).toBe(hasLocal ? 'old' : 'new');
  });

  it('gives each call its own copy of an object', async () => {
    const { rows, manager } = await start(COPIED);
    source.set(1, { names: ['a'], at: new Date(5) });
    for (let request = 0; request < 2; request++)
      await manager.requestScope(async () => {
        for (let call = 0; call < 3; call++) {
          const row = await rows.find(1);
          expect(row).toEqual({ names: ['a'], at: new Date(5) });
          row.names.push('changed');
        }
      });
  });

  describe.each(['update', 'invalidate', 'invalidateAll', 'invalidateTag'])('after %s', (write) => {
    it.each(['the request', 'another request', 'another app'])('by %s, reads the new value', async (by) => {
      const [a, b] = await startTwo({ ...COPIED, ...TAGGED });
      const outside = new Gate();
      const writer = by === 'another app' ? b : a;
      const written = outside.pass().then(async () => {
        if (by === 'the request') return;
        await writer.manager.requestScope(() => writer.rows[write](1, 'new'));
        await broadcasts(writer, a);
      });
      await a.manager.requestScope(async () => {
        expect([await a.rows.find(1), await a.rows.find(1)]).toEqual(['old', 'old']);
        outside.open();
        await (by === 'the request' ? a.rows[write](1, 'new') : written);
        expect(await a.rows.find(1)).toBe('new');
      });
    });
  });

  it('keeps no copy of a load that a write overtook', async () => {
    const [a, b] = await startTwo(COPIED);
    const gate = source.hold();
    const reads = a.manager.requestScope(async () => [await a.rows.find(1), await a.rows.find(1)]);
    await gate.reached;
    await b.rows.invalidate(1, 'new');
    if (!hasRemote) await broadcasts(b, a);
    gate.open();
    expect(await reads).toEqual(['old', 'new']);
  });

  it('keeps no copy of a result that is not to be stored', async () => {
    const { rows, manager } = await start({ ...COPIED, postCondition: "#result != 'old'" });
    await manager.requestScope(async () => {
      await Promise.all([rows.find(1), rows.find(1)]);
      source.set(1, 'new');
      expect(await rows.find(1)).toBe('new');
    });
  });

  it('ends a copy when its entry expires', async () => {
    const { rows, manager } = await start({ ...COPIED, expire: '10m' });
    await rows.find(1);
    await elapse(6 * MINUTE);
    await manager.requestScope(async () => {
      await rows.find(1);
      source.set(1, 'new');
      await elapse(6 * MINUTE);
      expect(await rows.find(1)).toBe('new');
    });
  });

  it('is passed over by a writer that reads back, a transaction, bypassCache and refreshCache', async () => {
    const { shop, manager } = await startPages(bench, undefined, { product: COPIED });
    const inTransaction = async (value) => {
      await shop.change(1, value);
      return shop.product(1);
    };
    await manager.requestScope(async () => {
      expect([await shop.product(1), await lastValueFrom(shop.stream(1))]).toEqual(['old', 'old']);
      expect([await shop.change(1, 'a', () => shop.product(1)), await shop.product(1)]).toEqual(['a', 'a']);
      expect([await manager.transaction(() => inTransaction('b')), await shop.product(1)]).toEqual([
        'b',
        'b',
      ]);
      source.set(1, 'c');
      expect([await bypassCache(() => shop.product(1)), await shop.product(1)]).toEqual(['c', 'b']);
      expect([await refreshCache(() => shop.product(1)), await shop.product(1)]).toEqual(['c', 'c']);
    });
  });

  it('leaves a tracked page depending on the entry, and ends the copy of the page with it', async () => {
    const options = { product: COPIED, page: COPIED };
    const [a, b] = [await startPages(bench, undefined, options), await startPages(bench, undefined, options)];
    const outside = new Gate();
    const written = outside.pass().then(async () => {
      await b.shop.change(1, 'new');
      await broadcasts(b, a);
    });
    await a.manager.requestScope(async () => {
      expect([await a.shop.product(1), await a.shop.page(1), await a.shop.page(1)]).toEqual([
        'old',
        'old',
        'old',
      ]);
      outside.open();
      await written;
      expect([await a.shop.page(1), a.counts.pages]).toEqual(['new', 2]);
    });
  });

  it('keeps the copy of a synchronous method past its eviction', async () => {
    let loads = 0;
    class Rates {
      @Cached({ ...COPIED, cacheType: 'LOCAL', localLimit: 1, eviction: 'LRU' })
      rate(id): number {
        return id + 10 * ++loads;
      }
    }
    const { get, manager } = await boot([Rates]);
    const rates = get(Rates);
    const other = () => manager.requestScope(() => rates.rate(2));
    expect(manager.requestScope(() => [rates.rate(1), other(), rates.rate(1)])).toEqual([11, 22, 11]);
    expect(rates.rate(1)).toBe(31);
  });

  it('warns that a REQUEST cache has no use for it', async () => {
    const { logs } = await start({ ...COPIED, cacheType: 'REQUEST' });
    expect(logs.warn).toEqual([expect.stringContaining('`requestCopy` has no effect on a REQUEST cache')]);
  });
}
