import type { Bench } from '../harness/bench.js';
import { writeKinds } from '../harness/write-kinds.js';

export function localSync({ start, startTwo, source, arrival, broadcasts, hasLocal, hasRemote }: Bench) {
  it.each(writeKinds(source))('both follow $kind', async ({ write, options }) => {
    const [a, b] = await startTwo(options);
    await a.rows.find(1);
    await b.rows.find(1);
    await write(a);
    expect(await a.rows.find(1)).toBe('new');
    await arrival(a, b);
    expect(await b.rows.find(1)).toBe('new');
  });

  it('share entries only through a remote tier', async () => {
    const [a, b] = await startTwo();
    await a.rows.find(1);
    await a.rows.update(2, 'new');
    expect((await b.cache.getAll([1, 2])).size).toBe(hasRemote ? 2 : 0);
  });

  it('miss the entries of another version, and remove them all the same', async () => {
    const [a, b] = [await start({ version: 1 }), await start({ version: 2 })];
    await a.rows.findMap([1, 2, 3]);
    expect(await b.cache.get(1)).toBeUndefined();
    await b.rows.invalidate(1, 'new');
    await b.rows.update(2, 'new');
    await arrival(b, a);
    expect([...(await a.cache.getAll([1, 2, 3])).keys()]).toEqual([3]);
    expect(await b.cache.get(2)).toBe('new');
  });

  if (!hasLocal) return;

  it("keep their copies through each other's fills and writes to other keys", async () => {
    const [a, b] = await startTwo();
    await a.rows.find(1);
    await b.rows.find(1);
    await b.rows.update(2, 'new');
    await broadcasts(b, a);
    await broadcasts(a, b);
    await Promise.all([a.rows.find(1), b.rows.find(2)]);
    expect([a.stats().localHits, b.stats().localHits]).toEqual([1, 1]);
  });

  it('drop copies under keys of every shape', async () => {
    const keys = [1, -1.5, '01', 'a b', '', 2n ** 70n, true, [1], { id: 1 }, 'x'.repeat(5000), 'é\ud800'];
    const [a, b] = await startTwo();
    await Promise.all(keys.map((key) => b.cache.computeIfAbsent(key, () => 'old')));
    expect(b.stats().size).toBe(keys.length);
    await a.cache.removeAll(keys);
    await broadcasts(a, b);
    expect([...(await b.cache.getAll(keys)).keys()]).toEqual([]);
  });

  it('keep their copies without syncLocal', async () => {
    const [a, b] = await startTwo({ syncLocal: false });
    await b.rows.find(1);
    await a.rows.invalidate(1, 'new');
    await broadcasts(a, b);
    expect([await a.rows.find(1), await b.rows.find(1)]).toEqual(['new', 'old']);
  });
}
