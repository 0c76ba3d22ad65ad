import { CachedBatch } from 'nestjs-method-cache';
import { type Bench, MINUTE, range } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';

const idsOf = (items) => items.map(({ id }) => id);

export function batches({ boot, start, startTwo, source, wire, stall, elapse, hasRemote }: Bench) {
  async function lister(options = {}) {
    class Service {
      @CachedBatch({ name: 'item', id: 'id', ...options })
      async list(ids) {
        return source.readAll(ids);
      }
    }
    const service = (await boot([Service])).get(Service);
    return async (ids) => idsOf(await service.list(ids));
  }

  it.each(['id', (item) => item.id])('loads only missing ids, and keeps their order, by %p', async (id) => {
    const list = await lister({ id });
    expect(await list([3, 1])).toEqual([3, 1]);
    expect(await list([4, 1, 2, 3])).toEqual([4, 1, 2, 3]);
    expect(await list([2, 4])).toEqual([2, 4]);
    expect(source.reads).toEqual([
      [3, 1],
      [4, 2],
    ]);
  });

  it('gives one item for a repeated id, and runs nothing for no ids', async () => {
    const list = await lister();
    expect([await list([]), await list([2, 1, 2, '1'])]).toEqual([[], [2, 1]]);
    expect(source.reads).toEqual([[2, 1]]);
  });

  it.each([
    [false, [[1, 2], [1]]],
    [true, [[1, 2]]],
  ])('leaves out an absent id, and with cacheNullValue %p reads %j', async (cacheNullValue, reads) => {
    const list = await lister({ cacheNullValue });
    source.set(1, null);
    expect([await list([1, 2]), await list([1, 2])]).toEqual([[2], [2]]);
    expect(source.reads).toEqual(reads);
  });

  it('gives a Map in the order of the ids, sharing entries and writes with @Cached', async () => {
    const { rows } = await start();
    await rows.find(1);
    await rows.update(2, 'new');
    source.set(4, null);
    expect([...(await rows.findMap([3, 2, 4, 1]))].join(' ')).toBe('3,old 2,new 1,old');
    await rows.find(3);
    expect(source.reads).toEqual([1, [3, 4]]);
  });

  it("doesn't run the method when its very first call hits on every id", async () => {
    const { rows, cache } = await start();
    await cache.put(1, 'put');
    expect(await rows.findMap([1])).toEqual(new Map([[1, 'put']]));
    expect(source.reads).toEqual([]);
  });

  it('finds the ids at idsIndex, and keeps apart what other arguments ask for', async () => {
    class Service {
      @CachedBatch({ name: 'item', id: 'id', idsIndex: 1 })
      async list(language, ids) {
        return (await source.readAll(ids)).map(({ id }) => ({ id, language }));
      }
    }
    const service = (await boot([Service])).get(Service);
    for (const language of ['en', 'de', 'en'])
      expect(await service.list(language, [1])).toEqual([{ id: 1, language }]);
    expect(source.reads).toHaveLength(2);
  });

  it('judges each id by condition, postCondition and expire', async () => {
    const expire = ({ result }) => (result.id === 3 ? '1m' : '1h');
    const list = await lister({ condition: '#p0 != 1', postCondition: '#result.id != 2', expire });
    await list([1, 2, 3, 4]);
    await elapse(2 * MINUTE);
    expect(await list([1, 2, 3, 4])).toEqual([1, 2, 3, 4]);
    expect(source.reads[1]).toEqual([1, 2, 3]);
  });

  it('loads no id twice for overlapping calls', async () => {
    const list = await lister();
    const first = await stall(() => list([1, 2]));
    const others = Promise.all([list([3, 2, 4]), list([4, 3, 1])]);
    await wire.settle();
    await first.finish();
    expect((await others).join(' ')).toBe('3,2,4 4,3,1');
    expect(source.reads.flat().sort()).toEqual([1, 2, 3, 4]);
  });

  it("rejects all who wait with the method's error, and caches none of its ids", async () => {
    const list = await lister();
    const error = new Error('down');
    const first = await stall(() => list([1, 2]));
    const second = list([2, 3]).catch((reason) => reason);
    await wire.settle();
    await expect(first.fail(error)).rejects.toBe(error);
    expect(await second).toBe(error);
    await list([1, 2, 3]);
    expect(source.reads).toEqual([[1, 2], [3], [1, 2]]);
  });

  it('takes over the ids of a call that hangs with one call', async () => {
    const list = await lister();
    await stall(() => list(range(30)));
    const second = list(range(30));
    await elapse(MINUTE);
    expect(await second).toEqual(range(30));
    expect(source.reads).toEqual([range(30), range(30)]);
  });

  it.each([
    [10_000, 'plain', {}],
    [100, 'plain', {}],
    [100, 'tagged', TAGGED],
    [1000, 'tagged', TAGGED],
    [1000, 'protected', { protect: {} }],
  ])('takes no more round trips for %i %s ids than for two', async (count, _, options) => {
    const { rows } = await start({ ...options, localLimit: 20_000 });
    const tripsFor = async (ids) => {
      const find = async () => expect([...(await rows.findMap(ids)).keys()]).toEqual(ids);
      return [(await wire.during(find)).length, (await wire.during(find)).length];
    };
    const few = await tripsFor([-1, -2]);
    expect(await tripsFor(range(count))).toEqual(few);
    expect(source.reads.map((ids) => ids.length)).toEqual([2, count]);
  });

  if (!hasRemote) return;

  it('loads no id twice across protected apps that ask in opposite orders', async () => {
    const [a, b] = await startTwo({ protect: { timeout: '1m' } });
    const found = await Promise.all([a.rows.findMap(range(40)), b.rows.findMap(range(40).reverse())]);
    expect(found.map(({ size }) => size)).toEqual([40, 40]);
    expect(source.reads.flat()).toHaveLength(40);
  });
}
