import { type Bench, MINUTE, range, SECOND } from '../harness/bench.js';

export function manager({ start, startTwo, source, stall, elapse, wire, hasLocal, hasRemote }: Bench) {
  it('gives one object for each cache, however it was declared', async () => {
    const { manager, cache } = await start({}, { caches: { listed: {} } });
    expect(cache).toMatchObject({ name: 'row', area: 'default' });
    expect(manager.getOrCreateCache({ name: 'row' })).toBe(cache);
    expect(manager.getCache('listed', 'default').name).toBe('listed');
    expect(manager.getOrCreateCache({ name: 'made' })).toBe(manager.getCache('made'));
  });

  it('refuses an unknown name, and offers the nearest', async () => {
    const { manager } = await start();
    expect(() => manager.getCache('rows')).toThrow('Did you mean "row"?');
  });

  it('creates a cache with its options, and keeps its entries when asked for it again', async () => {
    const { manager } = await start();
    const made = () => manager.getOrCreateCache({ name: 'made', expire: '5m' });
    await made().put(1, 'a');
    expect(() => manager.getOrCreateCache({ name: 'made', expire: '6m' })).toThrow('expire');
    expect(await made().get(1)).toBe('a');
    await elapse(6 * MINUTE);
    expect(await made().get(1)).toBeUndefined();
  });

  it('leaves no cache behind when its options are wrong', async () => {
    const { manager } = await start();
    expect(() => manager.getOrCreateCache({ name: 'made', expire: -1 })).toThrow('forever');
    expect(manager.stats().map(({ name }) => name)).toEqual(['row']);
  });

  it('passes on the result of a request scope, whose entries are the ordinary ones', async () => {
    const { manager, rows, cache } = await start();
    expect(await manager.requestScope(() => rows.find(1))).toBe('old');
    expect(await cache.get(1)).toBe('old');
  });

  it('reports a healthy store', async () => {
    const { manager } = await start();
    expect(manager.health()).toEqual([{ area: 'default', status: 'up', breaker: 'closed', queuedWrites: 0 }]);
  });

  it('counts hits by tier, misses, loads and their errors', async () => {
    const { rows, cache, stats } = await start();
    expect(stats()).toMatchObject({ area: 'default', name: 'row', hits: 0, misses: 0, hitRate: 0, size: 0 });
    source.set(2, new Error('down'));
    for (const id of [1, 1, 1, 2]) await rows.find(id).catch(() => {});
    await cache.getAll([1, 3]);
    await cache.remove(3);
    expect(stats()).toMatchObject({
      hits: 3,
      localHits: hasLocal ? 3 : 0,
      remoteHits: hasLocal ? 0 : 3,
      misses: 3,
      hitRate: 0.5,
      loads: 2,
      loadErrors: 1,
      writes: 1,
      evictions: 0,
      refusals: 0,
      mismatches: 0,
      size: hasLocal ? 1 : 0,
    });
  });

  it('counts merged calls as misses of one load, and times the loads', async () => {
    const { rows, stats } = await start();
    const load = await stall(() => Promise.all(range(3).map(() => rows.find(1))));
    await elapse(2 * SECOND);
    await load.finish();
    await rows.find(2);
    const times = { totalLoadTime: 2000, maxLoadTime: 2000, averageLoadTime: 1000 };
    expect(stats()).toMatchObject({ misses: 4, loads: 2, ...times });
  });

  it('counts in each app for itself', async () => {
    const [a, b] = await startTwo();
    for (const { rows } of [a, b, b]) await rows.find(1);
    expect(a.stats()).toMatchObject({ hits: 0, misses: 1 });
    expect(b.stats()).toMatchObject({ localHits: +hasLocal, remoteHits: +hasRemote + +!hasLocal });
  });

  it('logs the statistics at an interval', async () => {
    const { rows, logs } = await start({}, { statInterval: '1m' });
    await rows.find(1);
    logs.log.length = 0;
    await elapse(MINUTE);
    expect(logs.log).toEqual([expect.stringContaining('row')]);
  });

  it('just runs the method once the app has closed', async () => {
    const { rows, close } = await start();
    await rows.find(1);
    await close();
    source.set(1, 'new');
    expect(await wire.during(async () => expect(await rows.find(1)).toBe('new'))).toEqual([]);
  });
}
