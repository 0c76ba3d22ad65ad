import type { Bench } from '../harness/bench.js';

export function computeOptions({ source, start, startTwo, hasRemote }: Bench) {
  const load = (id) => source.read(id);
  const loadAll = async (ids) => new Map(await Promise.all<any>(ids.map(async (id) => [id, await load(id)])));

  it('stores a null for the call that asks, and every reader then gets it', async () => {
    const [a, b] = await startTwo();
    source.set(1, null);
    await a.cache.computeIfAbsent(1, load);
    expect(await a.cache.get(1)).toBeUndefined();
    await a.cache.computeIfAbsent(1, load, { cacheNullValue: true });
    source.set(1, 'new');
    const reader = hasRemote ? b : a;
    expect([await reader.cache.get(1), await reader.rows.find(1)]).toEqual([null, null]);
  });

  it('stores no null for the call that declines', async () => {
    const { cache } = await start({ cacheNullValue: true });
    source.set(1, null);
    expect(await cache.computeIfAbsent(1, load, { cacheNullValue: false })).toBeNull();
    source.set(1, 'new');
    expect(await cache.computeIfAbsent(1, load)).toBe('new');
  });

  it('stores only the values that pass `postCondition`, and returns them all', async () => {
    const { cache } = await start();
    const options = { postCondition: (value) => value !== 'draft' };
    source.set(1, 'draft');
    source.set(3, 'draft');
    const values = [
      await cache.computeIfAbsent(1, load, options),
      await cache.computeIfAbsent(2, load, options),
      ...(await cache.computeAllIfAbsent([3, 4], loadAll, options)).values(),
    ];
    expect(values).toEqual(['draft', 'old', 'draft', 'old']);
    expect([...(await cache.getAll([1, 2, 3, 4])).keys()]).toEqual([2, 4]);
  });

  it.each([
    ['throws', (value) => value.missing.field, /not cached.*reading 'field'/],
    ['is async', async () => Promise.reject(new Error('no')), /gave a promise: make it synchronous/],
  ])('returns the value and stores nothing if `postCondition` %s', async (_, postCondition: any, message) => {
    const { cache, logs } = await start();
    expect([await cache.computeIfAbsent(1, load, { postCondition }), await cache.get(1)]).toEqual([
      'old',
      undefined,
    ]);
    expect(logs.error).toEqual([expect.stringMatching(message)]);
  });

  it.each([{ cacheNullValue: 'yes' }, { postCondition: '#result' }])('rejects %j', async (options: any) => {
    const { cache } = await start();
    await expect(cache.computeIfAbsent(1, load, options)).rejects.toMatchObject({
      code: 'CACHE_INVALID_ARGUMENT',
      message: expect.stringContaining(Object.keys(options)[0]),
    });
    expect(source.reads).toEqual([]);
  });
}
