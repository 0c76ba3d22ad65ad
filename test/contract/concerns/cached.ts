import { Cached } from 'nestjs-method-cache';
import { type Bench, range } from '../harness/bench.js';

export function cached({ boot, start, source, stall, wire, hasLocal, hasRemote }: Bench) {
  /** Gives a function that calls a method with these options and this body. */
  async function method(options, body: (...args: any[]) => any) {
    class Service {
      @Cached(options)
      async run(...args) {
        return body(...args);
      }
    }
    const service = (await boot([Service])).get(Service);
    return (...args) => service.run(...args);
  }

  function counter() {
    let count = 0;
    return () => count++;
  }

  it('runs once for each list of arguments', async () => {
    const run = await method({}, counter());
    const results = [];
    for (const args of [[], [1], [1, 2], [2, 1], [], ['1'], [1, 2]]) results.push(await run(...args));
    expect(results).toEqual([0, 1, 2, 3, 0, 1, 2]);
  });

  it.each([['#p0.id'], [({ args }) => args[0].id]])('ignores what the key %p leaves out', async (key) => {
    const run = await method({ key }, counter());
    expect([await run({ id: 1 }, 'a'), await run({ id: 1, x: 1 }), await run({ id: 2 })]).toEqual([0, 0, 1]);
  });

  it('runs uncached when an explicit key is null or undefined', async () => {
    const run = await method({ key: '#p0' }, counter());
    expect([await run(null), await run(null), await run(), await run()]).toEqual([0, 1, 2, 3]);
  });

  it('hits on the next equal call after the method sorted its argument in place', async () => {
    const sort = jest.fn((list) => list.sort().join());
    const run = await method({}, sort);
    expect([await run([3, 1, 2]), await run([3, 1, 2])]).toEqual(['1,2,3', '1,2,3']);
    expect(sort).toHaveBeenCalledTimes(1);
  });

  it("never stores one key's result under another when the caller reuses its argument", async () => {
    const run = await method({}, ({ page }) => page);
    const query = { page: 1 };
    const first = run(query);
    query.page = 2;
    await first;
    expect(await run({ page: 1 })).toBe(1);
  });

  it('neither reads nor stores while the condition is false', async () => {
    const { rows, cache } = await start({ condition: 'args[0] > 10' });
    await cache.put(9, 'put');
    for (const id of [9, 10, 10, 11, 11]) expect(await rows.find(id)).toBe('old');
    expect(source.reads).toEqual([9, 10, 10, 11]);
    expect(await cache.get(10)).toBeUndefined();
  });

  it('stores only a result that meets the postCondition', async () => {
    const run = await method({ postCondition: '#result % 2 == 1' }, counter());
    expect([await run(), await run(), await run()]).toEqual([0, 1, 1]);
  });

  it.each(['key', 'condition', 'postCondition', 'tags', 'expire'])(
    'runs uncached, with one logged error, when %s throws',
    async (option) => {
      const { rows, logs } = await start({ [option]: ({ args }) => args[0].missing.property });
      expect([await rows.find(1), await rows.find(1)]).toEqual(['old', 'old']);
      expect(source.reads).toEqual([1, 1]);
      expect(logs.error).toEqual([expect.stringContaining('Rows.find')]);
    },
  );

  it.each([
    [false, 8],
    [true, 6],
  ])('caches falsy values, and with cacheNullValue %p makes %p reads', async (cacheNullValue, reads) => {
    const { rows } = await start({ cacheNullValue });
    for (const [id, value] of [0, '', false, [], null, undefined].entries()) {
      source.set(id, value);
      expect([await rows.find(id), await rows.find(id)]).toStrictEqual([value, value]);
    }
    expect(source.reads).toHaveLength(reads);
  });

  it("passes on the method's own error, and doesn't cache it", async () => {
    const { rows } = await start();
    const error = new Error('down');
    source.set(1, error);
    await expect(rows.find(1)).rejects.toBe(error);
    source.set(1, 'new');
    expect(await rows.find(1)).toBe('new');
  });

  it('gives every caller its own copy, merged callers too', async () => {
    const { rows } = await start();
    source.set(1, { list: [] });
    const change = async () => (await rows.find(1)).list.push('changed');
    expect(await Promise.all(range(3).map(change))).toEqual([1, 1, 1]);
    expect(await Promise.all(range(3).map(change))).toEqual([1, 1, 1]);
    expect(source.reads).toEqual([1]);
  });

  it("never gives one cache another's load of the same key", async () => {
    const { rows, manager } = await start({ protect: {} });
    const load = await stall(() => rows.find(1));
    const other = manager.getOrCreateCache({ name: 'other' });
    expect(await other.computeIfAbsent(1, () => 'other', { penetrationProtect: {} })).toBe('other');
    expect([await load.finish(), await rows.find(1), await other.get(1)]).toEqual(['old', 'old', 'other']);
  });

  it('makes keys with the keyConvertor and values with the serialPolicy', async () => {
    const serialPolicy = { encode: (value) => Buffer.from(value), decode: (bytes) => `${bytes} decoded` };
    const { rows } = await start({ keyConvertor: (key) => key.toLowerCase(), serialPolicy });
    expect([await rows.find('A'), await rows.find('a')]).toEqual(['old', 'old decoded']);
  });

  if (hasLocal) {
    it('shares one object under readOnly', async () => {
      const run = await method({ readOnly: true }, () => ({}));
      await run();
      expect(await run()).toBe(await run());
    });

    it('keeps at most localLimit entries in the process', async () => {
      const { rows, stats } = await start({ localLimit: 5, eviction: 'FIFO' });
      for (const id of range(8)) await rows.find(id);
      expect(stats()).toMatchObject({ size: 5, evictions: 3 });
      await rows.find(0);
      expect(source.reads).toHaveLength(hasRemote ? 8 : 9);
    });
  }

  it('answers the hits of one tick with no more than one round trip', async () => {
    const { rows } = await start();
    const findAll = () => Promise.all(range(40).map((id) => rows.find(id)));
    await findAll();
    expect(await wire.during(findAll)).toHaveLength(hasLocal ? 0 : 1);
  });

  if (hasRemote) {
    it("reads another app's class instances without a load, given their types", async () => {
      class Money {
        cents = 5;
      }
      source.set(1, new Money());
      await (await start()).rows.find(1);
      expect(await (await start({ types: [Money] })).rows.find(1)).toStrictEqual(new Money());
      expect(source.reads).toEqual([1]);
    });
  }
}
