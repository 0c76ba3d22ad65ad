import { Cached, CacheRefresh } from 'nestjs-method-cache';
import { type Bench, MINUTE, range } from '../harness/bench.js';

const INTERVAL = 5 * MINUTE;
const every = (more = {}) => ({ refreshing: { refresh: '5m', ...more } });

export function refresh(bench: Bench) {
  const { boot, start, startTwo, source, wire, elapse, arrival, hasRemote } = bench;

  /** An app that has read row 1, which has since changed behind its back. */
  async function outdated(options: object = every()) {
    const node = await start(options);
    await node.rows.find(1);
    source.set(1, 'new');
    return node;
  }

  it.each([{}, { refresh: 5, timeUnit: 'MINUTES' }])(
    'reloads a key once per interval of %p',
    async (more) => {
      const { rows } = await outdated(every(more));
      await elapse(4 * MINUTE);
      expect(await rows.find(1)).toBe('old');
      await elapse(MINUTE);
      expect(await rows.find(1)).toBe('new');
      await elapse(INTERVAL);
      expect(source.reads).toEqual([1, 1, 1]);
    },
  );

  it('keeps an entry in use past its expiry', async () => {
    const { cache } = await outdated({ ...every(), expire: '7m' });
    for (let round = 0; round < 3; round++) await elapse(INTERVAL);
    expect(await cache.get(1)).toBe('new');
  });

  it('serves hits during a refresh, and starts no second one', async () => {
    const { rows } = await outdated(every({ refreshLockTimeout: '1h' }));
    const gate = source.hold();
    for (let round = 0; round < 3; round++) {
      await elapse(INTERVAL);
      expect(await rows.find(1)).toBe('old');
    }
    gate.open();
    await wire.settle();
    expect(await rows.find(1)).toBe('new');
    expect(source.reads).toEqual([1, 1]);
  });

  it('tries again after a refresh that hangs, and never goes back to its result', async () => {
    const { rows } = await outdated(every({ refreshLockTimeout: '1m' }));
    const gate = source.hold();
    await elapse(INTERVAL);
    source.set(1, 'newer');
    await elapse(MINUTE);
    await elapse(INTERVAL);
    expect(await rows.find(1)).toBe('newer');
    gate.open();
    await wire.settle();
    expect(await rows.find(1)).toBe('newer');
  });

  it.each([
    [{ stopRefreshAfterLastAccess: '12m' }, 2],
    [{}, 10],
  ])('under %p refreshes an idle key %p times, and leaves it readable', async (more, refreshes) => {
    const { rows, stats } = await outdated(every(more));
    for (let round = 0; round < refreshes + 2; round++) await elapse(INTERVAL);
    expect(stats().refreshTasks).toBe(0);
    expect(await rows.find(1)).toBe('new');
    expect(source.reads).toHaveLength(1 + refreshes);
    expect(stats().refreshTasks).toBe(1);
  });

  it('keeps the old value when a refresh fails, and tries again', async () => {
    const { rows, logs, stats } = await outdated();
    source.set(1, new Error('down'));
    await elapse(INTERVAL);
    expect([await rows.find(1), stats().loadErrors]).toEqual(['old', 1]);
    expect(logs.warn).toEqual([expect.stringContaining('down')]);
    source.set(1, 'new');
    await elapse(INTERVAL);
    expect(await rows.find(1)).toBe('new');
  });

  it('drops the entry of a row that is gone', async () => {
    const { rows } = await outdated();
    source.set(1, null);
    await elapse(INTERVAL);
    expect(await rows.find(1)).toBeNull();
  });

  it.each(['invalidate', 'invalidateAll', 'invalidateTag'])('ends in every app after %s', async (write) => {
    const [a, b] = await startTwo({ ...every(), tags: ['row:1'] });
    for (const { rows } of [a, b]) await rows.find(1);
    await a.rows[write](1, 'new');
    await arrival(a, b);
    source.reads = [];
    await elapse(INTERVAL);
    expect(source.reads).toEqual([]);
    expect([a.stats().refreshTasks, b.stats().refreshTasks]).toEqual([0, 0]);
  });

  it('ends when the app closes', async () => {
    await (await outdated()).close();
    await elapse(INTERVAL);
    expect(source.reads).toEqual([1]);
  });

  it('refreshes the ids of a batch, and a computed key on request', async () => {
    const { rows, cache } = await start(every());
    await rows.findMap([1]);
    await cache.computeIfAbsent(2, (id) => source.read(id), { refresh: { refresh: '5m' } });
    for (const id of [1, 2]) source.set(id, 'new');
    await elapse(INTERVAL);
    expect([...(await cache.getAll([1, 2])).values()]).toEqual(['new', 'new']);
  });

  it('runs only a few refreshes at once, and gets to them all', async () => {
    const { rows } = await start(every());
    await Promise.all(range(40).map((id) => rows.find(id)));
    const gates = range(40).map(() => source.hold());
    source.reads = [];
    await elapse(INTERVAL);
    expect(source.reads.length).toBeLessThan(20);
    for (const gate of gates) gate.open();
    await wire.settle();
    expect(source.reads).toHaveLength(40);
  });

  // Just past the bound. A million keys are tried in a process of their own.
  const keys = 11_000;
  it(`leaves a bounded number of tasks after ${keys} keys`, async () => {
    class Service {
      @Cached({ name: 'row', eviction: 'FIFO' })
      @CacheRefresh({ refresh: '5m' })
      async find(id) {
        return id;
      }
    }
    const { get, stats } = await boot([Service]);
    const service = get(Service);
    for (let first = 0; first < keys; first += 500)
      await Promise.all(range(500).map((offset) => service.find(first + offset)));
    expect(stats()).toMatchObject({ loads: keys, refreshTasks: 10_000 });
  }, 120_000);

  if (!hasRemote) return;

  it.each([true, false])(
    'refreshes once for two apps, which both see it (syncLocal %p)',
    async (syncLocal) => {
      const [a, b] = await startTwo({ ...every(), syncLocal });
      await a.rows.find(1);
      await elapse(2 * MINUTE);
      await b.rows.find(1);
      for (const value of ['second', 'third']) {
        source.set(1, value);
        await elapse(3 * MINUTE);
        await elapse(2 * MINUTE);
        await arrival(a, b);
        expect([await a.rows.find(1), await b.rows.find(1)]).toEqual([value, value]);
      }
      expect(source.reads).toEqual([1, 1, 1]);
    },
  );

  it('reloads the ids of a batch together', async () => {
    const { rows } = await start(every());
    const ids = range(100);
    await rows.findMap(ids);
    for (const value of ['new', 'newer']) {
      source.reads = [];
      source.set(7, value);
      await elapse(INTERVAL);
      expect((await rows.findMap(ids)).get(7)).toBe(value);
      expect(source.reads.map((read) => read.length)).toEqual([100]);
    }
  });

  it('goes on in the other app when the refreshing one closes', async () => {
    const [a, b] = [await outdated(), await start(every())];
    await elapse(INTERVAL);
    await b.rows.find(1);
    await a.close();
    source.set(1, 'newer');
    await elapse(INTERVAL);
    expect(await b.rows.find(1)).toBe('newer');
  });
}
