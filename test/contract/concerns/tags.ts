import { CacheInvalidate } from 'nestjs-method-cache';
import { type Bench, MINUTE, range } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';
import { writeFixture } from '../harness/write-fixture.js';

export function tags(bench: Bench) {
  const { start, startTwo, source, wire, stall, elapse, arrival, backend, hasLocal } = bench;
  const given = writeFixture(bench);

  it('removes the entries that have any of the tags, from arguments or result', async () => {
    const { rows, cache, manager } = await start({ tags: ({ args, result }) => [args[0], ...result] });
    [['a'], ['a', 'b'], ['c'], [], []].forEach((list, id) => source.set(id, list));
    await rows.findMap(range(5));
    await manager.invalidateTags('b');
    await manager.invalidateTags(['c', '3', 'unused']);
    await manager.invalidateTags([]);
    expect([...(await cache.getAll(range(5))).keys()]).toEqual([0, 4]);
  });

  it('caches again under a tag that was invalidated, without reviving its old entries', async () => {
    const { rows, cache, manager } = await start({ tags: ['all'] });
    await rows.find(1);
    await manager.invalidateTags('all');
    await rows.find(2);
    expect([...(await cache.getAll([1, 2])).keys()]).toEqual([2]);
  });

  it('reaches every cache and app, and every way of storing', async () => {
    const [a, b] = await startTwo();
    const cache = a.manager.getOrCreateCache({ name: 'known to one app' });
    const options = { tags: 'a' };
    await cache.put(0, 'untagged');
    await cache.put(1, 'a', options);
    await cache.putAll([[2, 'a']], options);
    await cache.putIfAbsent(3, 'a', options);
    await cache.computeIfAbsent(4, () => 'a', { tags: String });
    await cache.computeAllIfAbsent([5], () => new Map([[5, 'a']]), options);
    expect((await cache.getAll(range(6))).size).toBe(6);
    await b.manager.invalidateTags('a');
    await arrival(b, a);
    expect([...(await cache.getAll(range(6))).keys()]).toEqual([0]);
  });

  it('removes an updated entry by its tag', async () => {
    const { rows, cache } = await start(TAGGED);
    await rows.update(1, 'updated');
    expect(await cache.get(1)).toBe('updated');
    await rows.invalidateTag(1, 'new');
    expect(await rows.find(1)).toBe('new');
  });

  it.each([
    ['its key', TAGGED, 'row:1'],
    ['its value', { tags: "'value:' + #result" }, 'value:updated'],
    ['a named key', { ...TAGGED, key: '#p0' }, 'row:1'],
  ])("gives an update the reader's tags from %s", async (_, options, tag) => {
    const { rows, cache, manager } = await start(options);
    await rows.update(1, 'updated');
    await manager.invalidateTags('row:2');
    expect(await cache.get(1)).toBe('updated');
    await manager.invalidateTags(tag);
    expect(await cache.get(1)).toBeUndefined();
  });

  it.each([
    ['another argument', { key: '#p0', tags: ({ args: [id, tenant] }) => `${tenant}:${id}` }],
    ['the instance', { tags: ({ target }) => target.tenant }],
  ])("removes an update with any tag if the reader's need %s", async (_, options) => {
    const { rows, cache, manager } = await start(options);
    await rows.update(1, 'updated');
    await manager.invalidateTags('any');
    expect(await cache.get(1)).toBeUndefined();
  });

  it.each([
    ['its arguments', TAGGED],
    ['its result', { tags: '#result' }],
  ])('lets 100 callers share a load with tags from %s while others are invalidated', async (_, options) => {
    const { rows, manager } = await start(options);
    const load = await stall(() => rows.find(1));
    const calls = [];
    for (const index of range(100)) {
      await manager.invalidateTags(`other:${index}`);
      calls.push(rows.find(1));
    }
    await wire.settle();
    await Promise.all([load.finish(), ...calls]);
    expect(source.reads).toEqual([1]);
  });

  it.each([
    ['value', (load) => load.finish()],
    ['error', (load) => load.fail(new Error('old answer')).catch(() => {})],
  ])("gives a later caller no %s of a load whose result's tag was invalidated", async (_, end) => {
    const [a, b] = await startTwo({ tags: '#result' });
    const load = await stall(() => a.rows.find(1));
    source.set(1, 'new');
    await b.manager.invalidateTags('old');
    await arrival(b, a);
    const later = a.rows.find(1);
    await wire.settle();
    await end(load);
    expect(await later).toBe('new');
  });

  it('keeps an unread entry through 20,000 other invalidations', async () => {
    const { rows, cache, manager } = await start(TAGGED);
    await rows.findMap([1, 2]);
    await manager.invalidateTags(['row:2', ...range(20_000).map((index) => `other:${index}`)]);
    expect([...(await cache.getAll([1, 2])).keys()]).toEqual([1]);
  });

  it('drops a load whose tag shows only in its result, and keeps one with another tag', async () => {
    const [a, b] = await startTwo({ tags: '#result' });
    source.set(2, 'other');
    const loads = [await stall(() => a.rows.find(1)), await stall(() => a.rows.find(2))];
    await b.manager.invalidateTags('old');
    await arrival(b, a);
    for (const load of loads) await load.finish();
    expect([...(await a.cache.getAll([1, 2])).keys()]).toEqual([2]);
  });

  it.each([
    ['from the result', { tags: '#result' }, ['old', '-', '-', 'old']],
    ['under a false condition', { tags: '#result', condition: 'false' }, ['old', 'old', 'old', 'old']],
    ['whose condition throws', { tags: '#result', condition: '#p0.a.b' }, ['old', '-', '-', 'old']],
    ['that throw', { tags: '#p0.a.b' }, ['-', '-', '-', '-']],
  ])('handles an invalidation of tags %s', async (_, options, expected) => {
    const { write, entries, page } = await given([CacheInvalidate(options)], undefined, TAGGED);
    await write(1, ['row:1', 'row:2']);
    expect(await entries()).toEqual(expected);
    expect(await entries(page)).toEqual(['old', 'old', 'old', 'old']);
  });

  it('invalidates 500 entries with the same commands as one', async () => {
    const { rows, cache, manager } = await start({ tags: ['all'] });
    const costs = [];
    for (const count of [1, 500]) {
      await rows.findMap(range(count));
      costs.push(await wire.during(() => manager.invalidateTags('all')));
      expect((await cache.getAll(range(count))).size).toBe(0);
    }
    expect(costs[1]).toEqual(costs[0]);
  });

  it('keeps a long-lived entry whose tag a short-lived one shares, and still removes it', async () => {
    const { cache, manager } = await start();
    for (const [key, expire] of (['1m', '5h', '1m'] as const).entries())
      await cache.put(key, 'a', { tags: 'a', expire });
    await elapse(240 * MINUTE);
    expect(await cache.get(1)).toBe('a');
    await manager.invalidateTags('a');
    expect(await cache.get(1)).toBeUndefined();
  });

  if (hasLocal) {
    it('needs no round trip for a local hit', async () => {
      const { rows } = await start(TAGGED);
      await rows.find(1);
      await rows.invalidateTag(2, 'new');
      expect(await wire.during(() => rows.find(1))).toEqual([]);
      expect(source.reads).toEqual([1]);
    });
  }

  if (backend.size) {
    it('leaves no bookkeeping once its entries have expired', async () => {
      const { rows } = await start({ ...TAGGED, protect: {} });
      await rows.findMap(range(20));
      await rows.invalidateTag(1, 'new');
      await rows.update(2, 'new');
      await elapse(300 * MINUTE);
      expect(await backend.size()).toBe(0);
    });
  }
}
