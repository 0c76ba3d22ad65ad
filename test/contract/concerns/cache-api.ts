import { type Bench, MINUTE, range } from '../harness/bench.js';

export function cacheApi({ start, startTwo, source, elapse, stall, hasRemote }: Bench) {
  it('gets what was put, until it is replaced or removed', async () => {
    const { cache } = await start();
    expect(await cache.get(1)).toBeUndefined();
    await cache.put(1, { name: 'a' });
    expect(await cache.get(1)).toEqual({ name: 'a' });
    await cache.put(1, null);
    expect(await cache.get('1')).toBeNull();
    await cache.remove(1);
    expect(await cache.get(1)).toBeUndefined();
  });

  it('puts, gets and removes many keys, and gives only those that hit', async () => {
    const { cache } = await start();
    await cache.putAll(new Map(range(50).map((key) => [key, key * 10])));
    await cache.removeAll(new Set(range(48)));
    expect([...(await cache.getAll(range(60)))]).toEqual([
      [48, 480],
      [49, 490],
    ]);
    await Promise.all([cache.putAll([]), cache.removeAll([])]);
    expect((await cache.getAll([])).size).toBe(0);
  });

  it('shares entries with the methods of its name', async () => {
    const { cache, rows } = await start();
    await cache.put(1, 'put');
    expect([await rows.find(1), await rows.find(2), await cache.get(2)]).toEqual(['put', 'old', 'old']);
  });

  it('clears all of its keys, and none of a cache whose name starts the same', async () => {
    const { manager } = await start();
    const caches = ['user', 'user-pages', 'user:e'].map((name) => manager.getOrCreateCache({ name }));
    for (const cache of caches) await cache.putAll(range(50).map((key) => [key, key]));
    await caches[0].clear();
    const left = await Promise.all(caches.map((cache) => cache.getAll(range(50))));
    expect(left.map(({ size }) => size)).toEqual([0, 50, 50]);
    await caches[0].put(1, 'again');
    expect(await caches[0].get(1)).toBe('again');
  });

  it('gives each way of storing its own expiry', async () => {
    const { cache } = await start({ expire: '10m' });
    const options = { expire: 3600 };
    await cache.put(0, 'a');
    await cache.put(1, 'a', options);
    await cache.putAll([[2, 'a']], options);
    await cache.putIfAbsent(3, 'a', options);
    await cache.computeIfAbsent(4, () => 'a', options);
    await cache.computeAllIfAbsent([5], () => new Map([[5, 'a']]), options);
    await elapse(59 * MINUTE);
    expect([...(await cache.getAll(range(6))).keys()]).toEqual([1, 2, 3, 4, 5]);
    await elapse(2 * MINUTE);
    expect((await cache.getAll(range(6))).size).toBe(0);
  });

  it('puts if absent only while the key has no fresh value', async () => {
    const { cache } = await start({ expire: '1m', staleIfError: '1h' });
    expect([await cache.putIfAbsent(1, 'a'), await cache.putIfAbsent(1, 'b')]).toEqual([true, false]);
    expect(await cache.get(1)).toBe('a');
    await elapse(2 * MINUTE);
    expect([await cache.putIfAbsent(1, 'c'), await cache.get(1)]).toEqual([true, 'c']);
  });

  it('lets one of ten concurrent putIfAbsent calls win', async () => {
    const nodes = hasRemote ? await startTwo() : [await start()];
    const won = await Promise.all(range(10).map((n) => nodes[n % nodes.length].cache.putIfAbsent(1, n)));
    expect(won.filter(Boolean)).toHaveLength(1);
    for (const { cache } of nodes) expect(await cache.get(1)).toBe(won.indexOf(true));
  });

  it('keeps a putIfAbsent over a load that began before it', async () => {
    const { cache, rows } = await start();
    const load = await stall(() => rows.find(1));
    expect(await cache.putIfAbsent(1, 'new')).toBe(true);
    await load.finish();
    expect(await cache.get(1)).toBe('new');
  });

  it('computes a missing value once, from its key', async () => {
    const { cache } = await start();
    const compute = () => cache.computeIfAbsent(7, (key) => source.read(key));
    expect([...(await Promise.all([compute(), compute()])), await compute()]).toEqual(['old', 'old', 'old']);
    expect(source.reads).toEqual([7]);
  });

  it("rejects with the loader's error, even a synchronous one, and stores nothing", async () => {
    const { cache } = await start();
    const error = new Error('down');
    const loader = () => {
      throw error;
    };
    await expect(cache.computeIfAbsent(1, loader)).rejects.toBe(error);
    await expect(cache.computeAllIfAbsent([1], loader)).rejects.toBe(error);
    expect(await cache.computeIfAbsent(1, () => 'a')).toBe('a');
  });

  it('computes the missing of many keys with one call, and omits what the loader omits', async () => {
    const { cache } = await start();
    await cache.put(2, 'put');
    const loader = jest.fn(() => new Map([4, 1].map((key) => [key, 'loaded'])));
    expect([...(await cache.computeAllIfAbsent([1, 2, 3, 4, 1], loader))]).toEqual([
      [1, 'loaded'],
      [2, 'put'],
      [4, 'loaded'],
    ]);
    expect(loader.mock.calls).toEqual([[[1, 3, 4]]]);
    expect(await cache.get(4)).toBe('loaded');
  });

  it('removes the old entry when a put value cannot be kept', async () => {
    const { cache, logs } = await start();
    await cache.put(1, 'a');
    await cache.put(1, { run() {} });
    expect(await cache.get(1)).toBeUndefined();
    expect(logs.error).toHaveLength(1);
  });

  it('rejects wrong arguments and changes nothing', async () => {
    const { cache } = await start();
    await cache.put('a', 1);
    const calls = [
      cache.put('a', 2, { expire: 0 }),
      cache.putIfAbsent('b', 2, { expire: 'soon' as any }),
      cache.removeAll('ab'),
      cache.getAll(1 as any),
      cache.computeIfAbsent('b', undefined),
      cache.computeAllIfAbsent(['b'], () => new Map(), { ttl: 1 } as any),
    ];
    const codes = await Promise.all(calls.map((call) => call.catch((error) => error.code)));
    expect(codes).toEqual(calls.map(() => 'CACHE_INVALID_ARGUMENT'));
    expect([...(await cache.getAll(['a', 'b']))]).toEqual([['a', 1]]);
  });
}
