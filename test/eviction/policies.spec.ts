import { eventually } from '../support/wait.js';
import { useRedis } from '../values/use-redis.js';
import { collectGarbage } from './collect-garbage.js';
import { createLocalCache, range } from './local-cache.js';

const BOUNDED = ['AUTO', 'LRU', 'FIFO', 'WEAK', 'SOFT'];
const redis = useRedis();

describe('a full local tier', () => {
  it.each([
    ['LRU', [0, 2, 3, 4, 5]],
    ['FIFO', [1, 2, 3, 4, 5]],
  ])('under %s keeps %j after storing 0 to 4, reading 0 and storing 5', async (eviction, kept) => {
    const { cache, store, present, stats } = await createLocalCache({ eviction, localLimit: 5 });
    await store(range(5));
    await cache.get(0);
    await store([5]);
    expect(await present(range(6))).toEqual(kept);
    expect(stats()).toMatchObject({ size: 5, evictions: 1 });
  });

  it.each(BOUNDED)('under %s gives a key that is stored again no second place', async (eviction) => {
    const { store, present, stats } = await createLocalCache({ eviction, localLimit: 5 });
    await store([0, 1, 2, 3, 4, 2, 2, 0, 4], () => 'value');
    expect(await present(range(5))).toEqual(range(5));
    expect(stats()).toMatchObject({ size: 5, evictions: 0 });
  });

  it('holds 1,024 entries by default, and any number under NONE', async () => {
    const tiers = [await createLocalCache(), await createLocalCache({ eviction: 'NONE' })];
    for (const { store } of tiers) await store(range(3000));
    expect(tiers.map(({ stats }) => stats().size)).toEqual([1024, 3000]);
  });

  it('leaves an evicted entry of a two-tier cache in Redis', async () => {
    const options = { cacheType: 'BOTH', eviction: 'LRU', localLimit: 2 };
    const { cache, store, stats } = await createLocalCache(options, redis.options());
    await store(range(3));
    expect(await cache.get(0)).toEqual({ key: 0 });
    expect(stats()).toMatchObject({ size: 2, remoteHits: 1 });
  });
});

describe('localMaxBytes', () => {
  const create = () => createLocalCache({ eviction: 'LRU', localMaxBytes: '1KB' });
  const bytes = (count) => () => 'x'.repeat(count);

  it('evicts as many entries as a new one needs', async () => {
    const { store, present } = await create();
    await store(range(5), bytes(190));
    await store([5], bytes(550));
    expect(await present(range(6))).toEqual([3, 4, 5]);
  });

  it('counts bytes, not characters', async () => {
    const { store, present } = await create();
    await store(range(5), () => '€'.repeat(150));
    expect(await present(range(5))).toEqual([3, 4]);
  });

  it('returns a value that could never fit, and evicts nothing for it', async () => {
    const { cache, store, present } = await create();
    await store(range(2), bytes(100));
    expect(await cache.computeIfAbsent(2, bytes(2000))).toHaveLength(2000);
    await store([1], bytes(2000));
    expect(await present(range(3))).toEqual([0]);
  });

  it('has the room of removed and cleared entries back', async () => {
    const { cache, store, stats } = await create();
    await store([0], bytes(900));
    await cache.remove(0);
    await store([1], bytes(900));
    await cache.clear();
    await store([2], bytes(900));
    expect(stats()).toMatchObject({ size: 1, evictions: 0 });
  });
});

describe('at garbage collection', () => {
  it.each([
    ['objects', (key) => ({ key })],
    ['strings', String],
    ['maps', (key) => new Map([[key, key]])],
  ])('WEAK drops %s and their keys, except the 256 most recently read', async (_, valueOf) => {
    const { cache, present, stats } = await createLocalCache({ eviction: 'WEAK' });
    for (const key of range(600)) {
      await cache.put(key, valueOf(key));
      if (key < 300) await cache.get(key);
    }
    await eventually(async () => {
      await collectGarbage();
      expect(stats()).toMatchObject({ size: 256, evictions: 344 });
    });
    expect(await present(range(600))).toEqual(range(256, 44));
  });

  it('WEAK keeps a readOnly value that a caller still holds', async () => {
    const { cache } = await createLocalCache({ eviction: 'WEAK', readOnly: true });
    const held = { name: 'held' };
    await cache.put('held', held);
    await cache.put('dropped', {});
    await collectGarbage();
    expect(await cache.get('held')).toBe(held);
    expect(await cache.computeIfAbsent('dropped', () => 'reloaded')).toBe('reloaded');
  });

  it('WEAK keeps a newer value when the older one of its key is collected', async () => {
    const { cache } = await createLocalCache({ eviction: 'WEAK' });
    await cache.put('key', { version: 1 });
    await collectGarbage();
    await cache.computeIfAbsent('key', () => ({ version: 2 }));
    await cache.get('key');
    await collectGarbage();
    expect(await cache.get('key')).toEqual({ version: 2 });
  });

  it('SOFT keeps everything while the heap has room', async () => {
    const { store, present } = await createLocalCache({ eviction: 'SOFT' });
    await store(range(600));
    await collectGarbage();
    expect(await present(range(600))).toHaveLength(600);
  });

  it.each(BOUNDED)('%s holds on to no value that was evicted, removed or cleared', async (eviction) => {
    const { cache, store, present } = await createLocalCache({ eviction, localLimit: 10, readOnly: true });
    const values: WeakRef<object>[] = [];
    const countAlive = async () => (await collectGarbage(), values.filter((ref) => ref.deref()).length);
    for (const key of range(100)) {
      await store([key], () => (values[key] = new WeakRef({})).deref());
      await cache.get(key);
    }
    await cache.removeAll((await present(range(100))).slice(0, 4));
    await eventually(async () => expect(await countAlive()).toBe(6));
    await cache.clear();
    await eventually(async () => expect(await countAlive()).toBe(0));
  });
});
