import { type Bench, MINUTE, range } from '../harness/bench.js';
import type { RowOptions } from '../harness/rows.js';

export function expiry({ start, startTwo, source, elapse, stall, hasLocal, hasRemote }: Bench) {
  it.each<[string, RowOptions, number, unknown?]>([
    ['by default', {}, 60, 'a'],
    ['by a string', { expire: '10m' }, 10, 'a'],
    ['by a number of seconds', { expire: 600 }, 10, 'a'],
    ['by a number in timeUnit', { expire: 2, timeUnit: 'HOURS' }, 120, 'a'],
    ['by a function of the call', { expire: ({ args, result }) => `${args[0] + result}m` }, 21, 20],
    ['by a function in timeUnit', { expire: () => 5, timeUnit: 'MINUTES' }, 5, 'a'],
    ['by nullExpire for a null', { cacheNullValue: true, nullExpire: '5m' }, 5, null],
    ['by expire for a value beside nullExpire', { cacheNullValue: true, nullExpire: '5m' }, 60, 0],
    ['by expire under a longer localExpire', { expire: '10m', localExpire: '1h' }, 10, 'a'],
  ])('is set %s, and no read extends it', async (_, options, minutes, value) => {
    const { rows } = await start(options);
    source.set(1, value);
    await rows.find(1);
    await elapse((minutes - 1) * MINUTE);
    await rows.find(1);
    expect(source.reads).toEqual([1]);
    await elapse(2 * MINUTE);
    await rows.find(1);
    expect(source.reads).toEqual([1, 1]);
  });

  it("never comes under 'forever', even for a tagged entry", async () => {
    const { rows, cache } = await start({ expire: 'forever', tags: ['a'], jitter: 0.5 });
    await rows.find(1);
    await elapse(300 * MINUTE);
    expect(await cache.get(1)).toBe('old');
  });

  it('counts from the end of a slow load', async () => {
    const { rows, cache } = await start({ expire: '10m' });
    const load = await stall(() => rows.find(1));
    await elapse(8 * MINUTE);
    await load.finish();
    await elapse(8 * MINUTE);
    expect(await cache.get(1)).toBe('old');
  });

  it.each([0, 'soon', undefined])('stores nothing when its function gives %p', async (duration) => {
    const { rows, cache, logs } = await start({ expire: () => duration });
    expect([await rows.find(1), await cache.get(1)]).toEqual(['old', undefined]);
    expect(logs.error).toEqual([expect.stringContaining('expire')]);
  });

  it('is spread by jitter, and only ever shortened', async () => {
    const { rows, cache } = await start({ expire: '100m', jitter: 0.5 });
    await rows.findMap(range(200));
    const leftAfter = async (minutes) => (
      await elapse(minutes * MINUTE),
      (await cache.getAll(range(200))).size
    );
    expect(await leftAfter(49)).toBe(200);
    expect(Math.abs((await leftAfter(26)) - 100)).toBeLessThan(60);
    expect(await leftAfter(25)).toBe(0);
  });

  it('empties the cache at each flushInterval, in every app', async () => {
    const nodes = await startTwo({ flushInterval: '10m' });
    const entries = () => Promise.all(nodes.map(({ cache }) => cache.get(1)));
    for (let round = 0; round < 2; round++) {
      await elapse(5 * MINUTE);
      for (const { rows } of nodes) await rows.find(1);
      await elapse(4 * MINUTE);
      expect(await entries()).toEqual(['old', 'old']);
      await elapse(MINUTE);
      expect(await entries()).toEqual([undefined, undefined]);
    }
  });

  if (!hasLocal) return;

  it.each([
    ['localExpire', 1],
    ['expireAfterAccess', 3],
  ])('of a local copy under %s allows %p local hits, four minutes apart', async (option, localHits) => {
    const { rows, cache, stats } = await start({ [option]: '5m' });
    await rows.find(1);
    for (const minutes of option === 'localExpire' ? [4, 2] : [4, 4, 4, 6]) {
      await elapse(minutes * MINUTE);
      await cache.get(1);
    }
    expect(stats()).toMatchObject({ localHits, remoteHits: +hasRemote });
  });

  if (!hasRemote) return;

  it.each([
    ['localExpire', '2m', 'old'],
    ["the entry's remaining life", '8m', undefined],
  ])('of a copy from the remote tier is %s, if that is less', async (_, localExpire, afterwards) => {
    const [a, b] = await startTwo({ expire: '10m', localExpire });
    await a.rows.find(1);
    await elapse((afterwards ? 1 : 8) * MINUTE);
    await b.rows.find(1);
    await elapse(MINUTE);
    await b.rows.find(1);
    await elapse(2 * MINUTE);
    expect(await b.cache.get(1)).toBe(afterwards);
    expect(b.stats().localHits).toBe(1);
  });
}
