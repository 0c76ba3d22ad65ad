import { CacheTransactional } from 'nestjs-method-cache';
import { type Bench, MINUTE, type Node } from '../harness/bench.js';
import { Gate } from '../harness/gate.js';
import { TAGGED } from '../harness/rows.js';

const WRITES = ['update', 'invalidate', 'invalidateAll', 'invalidateTag'];

export function transactions({ start, startTwo, source, wire, stall, elapse, arrival, hasRemote }: Bench) {
  const failure = new Error('rolled back');

  /** Runs `work` in a transaction, which then stays open. */
  async function begin({ manager }: Node, work: () => unknown) {
    const gate = new Gate();
    const done = manager.transaction(async () => {
      await work();
      await gate.pass();
    });
    await Promise.race([gate.reached, done]);
    return {
      commit: () => (gate.open(), done),
      rollBack: () => (gate.fail(failure), expect(done).rejects.toBe(failure)),
    };
  }

  const failing = ({ manager }: Node, work: () => unknown) =>
    expect(manager.transaction(async () => (await work(), Promise.reject(failure)))).rejects.toBe(failure);

  describe.each(WRITES)('with %s', (write) => {
    /** Row 1 is cached in two apps, and a transaction in the first has changed it and read it back. */
    async function uncommitted() {
      const [a, b] = await startTwo(TAGGED);
      for (const { rows } of [a, b]) await rows.find(1);
      const transaction = await begin(a, async () => {
        await a.rows[write](1, 'new');
        expect(await a.rows.find(1)).toBe('new');
      });
      await arrival(a, b);
      expect([await a.rows.find(1), await b.rows.find(1)]).toEqual(['old', 'old']);
      return { a, b, ...transaction };
    }

    it('shows the change to itself at once, and to others on commit', async () => {
      const { a, b, commit } = await uncommitted();
      await commit();
      await arrival(a, b);
      expect([await a.rows.find(1), await b.rows.find(1)]).toEqual(['new', 'new']);
    });

    it('only removes on rollback, since the commit may have happened', async () => {
      const { a, b, rollBack } = await uncommitted();
      await rollBack();
      await arrival(a, b);
      expect([await a.cache.get(1), await b.cache.get(1)]).toEqual([undefined, undefined]);
    });

    it('hides its own earlier load, finished or not', async () => {
      const { rows, manager } = await start(TAGGED);
      await manager.transaction(async () => {
        await rows.find(1);
        const load = await stall(() => rows.find(2));
        for (const id of [1, 2]) await rows[write](id, 'new');
        expect(await rows.find(2)).toBe('new');
        await load.finish();
        expect([await rows.find(1), await rows.find(2)]).toEqual(['new', 'new']);
      });
      expect([await rows.find(1), await rows.find(2)]).toEqual(['new', 'new']);
    });

    it('publishes nothing read from a snapshot that is older than an outside write', async () => {
      const [a, b] = await startTwo(TAGGED);
      const gate = new Gate();
      const done = a.manager.transaction(async () => {
        await gate.pass();
        await a.cache.computeIfAbsent(1, () => 'snapshot', { tags: 'row:1' });
      });
      await gate.reached;
      await b.rows[write](1, 'new');
      await arrival(b, a);
      gate.open();
      await done;
      expect([await a.rows.find(1), await b.rows.find(1)]).toEqual(['new', 'new']);
    });
  });

  it('runs a @CacheTransactional method in one, and passes on its result', async () => {
    class Service {
      @CacheTransactional()
      async run(work) {
        return work();
      }
    }
    const { get, rows, cache } = await start({}, {}, [Service]);
    const load = await stall(() => get(Service).run(() => rows.update(1, 'new').then(() => rows.find(2))));
    expect(await cache.get(1)).toBeUndefined();
    expect([await load.finish(), await cache.get(1)]).toEqual(['old', 'new']);
  });

  it('reads shared entries, caches its loads for itself, and publishes them on commit', async () => {
    const node = await start();
    const { rows, cache } = node;
    await rows.find(1);
    const { commit } = await begin(node, async () => {
      for (const id of [1, 2, 2]) await rows.find(id);
      await rows.findMap([1, 2, 3]);
    });
    expect(source.reads).toEqual([1, 2, [3]]);
    expect((await cache.getAll([2, 3])).size).toBe(0);
    await commit();
    expect((await cache.getAll([2, 3])).size).toBe(2);
  });

  it('drops its loads on rollback', async () => {
    const node = await start();
    await failing(node, () => node.rows.find(1));
    expect(await node.cache.get(1)).toBeUndefined();
  });

  it('keeps the order of its direct writes', async () => {
    const { cache, manager } = await start();
    const entries = async () => Object.fromEntries(await cache.getAll([0, 1, 2, 3, 4]));
    await cache.put(0, 'before');
    await manager.transaction(async () => {
      await cache.put(1, 'cleared');
      await cache.clear();
      await cache.putAll([2, 3].map((key) => [key, 'put']));
      await cache.remove(3);
      expect([await cache.putIfAbsent(2, 'added'), await cache.putIfAbsent(4, 'added')]).toEqual([
        false,
        true,
      ]);
      expect(await entries()).toEqual({ 2: 'put', 4: 'added' });
    });
    expect(await entries()).toEqual({ 2: 'put', 4: 'added' });
  });

  it('publishes a value as it was loaded or put, whatever its caller did to it', async () => {
    const { rows, cache, manager } = await start();
    source.set(1, ['loaded']);
    await manager.transaction(async () => {
      const put = ['put'];
      await cache.put(2, put);
      for (const list of [put, await rows.find(1), await rows.find(1)]) list.push('changed');
    });
    expect([await cache.get(1), await cache.get(2)]).toEqual([['loaded'], ['put']]);
  });

  it('neither shares its load with callers outside, nor makes them wait', async () => {
    const [a, b] = await startTwo({ protect: { timeout: '1h' } });
    source.set(1, 'dirty');
    const load = await stall(() => a.manager.transaction(() => a.rows.find(1)));
    source.set(1, null);
    expect([await a.rows.find(1), await b.rows.find(1)]).toEqual([null, null]);
    expect(await a.manager.transaction(() => a.rows.find(1))).toBeNull();
    await expect(load.fail(failure)).rejects.toBe(failure);
  });

  it("merges its own calls, and doesn't join a load from outside", async () => {
    const { rows, manager } = await start({ protect: { timeout: '1h' } });
    await stall(() => rows.find(1));
    source.set(1, 'dirty');
    expect(await manager.transaction(() => Promise.all([rows.find(1), rows.find(1)]))).toEqual([
      'dirty',
      'dirty',
    ]);
    expect(source.reads).toEqual([1, 1]);
  });

  it('removes an entry that two overlapping transactions updated', async () => {
    const [a, b] = await startTwo();
    const first = await begin(a, () => a.rows.update(1, 'first'));
    const second = await begin(b, () => b.rows.update(1, 'second'));
    await second.commit();
    await arrival(b, a);
    await first.commit();
    await arrival(a, b);
    expect([await a.cache.get(1), await b.cache.get(1)]).toEqual([undefined, undefined]);
  });

  it("counts an entry's life from its load, not from the commit", async () => {
    const node = await start({ expire: '10m' });
    const { commit } = await begin(node, () => node.rows.find(1));
    await elapse(6 * MINUTE);
    await commit();
    expect(await node.cache.get(1)).toBe('old');
    await elapse(6 * MINUTE);
    expect(await node.cache.get(1)).toBeUndefined();
  });

  it('treats work that outlives it as outside', async () => {
    const node = await start();
    const gate = new Gate();
    let late;
    await failing(node, () => {
      late = gate.pass().then(() => Promise.all([node.rows.find(1), node.rows.update(2, 'new')]));
    });
    gate.open();
    await late;
    expect([await node.cache.get(1), await node.cache.get(2)]).toEqual(['old', 'new']);
  });

  describe.each(WRITES)('with a nested one that outlives it, after %s', (write) => {
    it.each([
      ['commit', 'new'],
      ['rollBack', 'old'],
    ])("holds that one's work back until its %s", async (end, final) => {
      const node = await start(TAGGED);
      const { rows, cache, manager } = node;
      let inner;
      await manager.transaction(async () => {
        inner = await begin(node, () =>
          rows[write](1, 'new').then(() => Promise.all([rows.find(1), rows.find(2)])),
        );
      });
      expect((await cache.getAll([1, 2])).size).toBe(0);

      source.set(1, 'old');
      expect(await rows.find(1)).toBe('old');
      source.set(1, final);
      await inner[end]();
      expect(await rows.find(1)).toBe(final);
    });
  });

  it('repeats only its own writes for each nested one that outlives it', async () => {
    const node = await start();
    const inner = [];
    await node.manager.transaction(async () => {
      await node.rows.invalidate(0, 'new');
      for (const id of [1, 2]) inner.push(await begin(node, () => node.rows.invalidate(id, 'new')));
    });
    await node.rows.findMap([0, 1, 2]);

    await inner[0].commit();
    expect([...(await node.cache.getAll([0, 1, 2])).keys()]).toEqual([0, 2]);
    await inner[1].commit();
    expect([...(await node.cache.getAll([0, 1, 2])).keys()]).toEqual([0]);
  });

  it('keeps what a nested one does after the outer has ended to itself', async () => {
    const node = await start();
    const { rows, cache, manager } = node;
    const [outerEnded, written] = [new Gate(), new Gate()];
    await rows.find(1);
    let inner;
    await manager.transaction(() => {
      inner = failing(node, async () => {
        await outerEnded.pass();
        await rows.update(1, 'dirty');
        expect(await rows.find(1)).toBe('dirty');
        await written.pass();
      });
    });
    outerEnded.open();
    await written.reached;
    expect(await cache.get(1)).toBe('old');

    written.open();
    await inner;
    expect(await cache.get(1)).toBeUndefined();
  });

  it('stores nothing from a load or an update that began in it and ends after its rollback', async () => {
    const node = await start();
    await node.rows.find(2);
    const late = [];
    await failing(node, async () => {
      late.push(await stall(() => node.rows.find(1)));
      late.push(await stall(() => node.rows.update(2, 'dirty', () => source.read(2))));
    });
    for (const work of late) await work.finish();
    expect((await node.cache.getAll([1, 2])).size).toBe(0);
  });

  it('runs no background load for a call in it', async () => {
    const { rows, cache, manager } = await start({ verify: 1 });
    await rows.find(1);
    source.set(1, 'dirty');
    await manager.transaction(() => rows.find(1).then(() => wire.settle()));
    expect([await cache.get(1), source.reads]).toEqual(['old', [1]]);
  });

  if (hasRemote) {
    it('has reached the remote tier by the time it resolves', async () => {
      const [a, b] = await startTwo();
      await a.manager.transaction(() => Promise.all([a.rows.find(1), a.rows.update(2, 'new')]));
      expect([await b.cache.get(1), await b.cache.get(2)]).toEqual(['old', 'new']);
    });
  }

  describe('nested', () => {
    it.each(['commit', 'rollBack'])("waits for the outer one's %s", async (end) => {
      const node = await start();
      const outer = await begin(node, async () => {
        await node.manager.transaction(() => node.rows.update(1, 'new'));
        expect(await node.cache.get(1)).toBe('new');
      });
      expect(await node.cache.get(1)).toBeUndefined();
      await outer[end]();
      expect(await node.cache.get(1)).toBe(end === 'commit' ? 'new' : undefined);
    });

    it("keeps nothing of an inner one that fails, and the rest of the outer one's work", async () => {
      const node = await start();
      const { rows, cache } = node;
      const entries = async () => Object.fromEntries(await cache.getAll([1, 2, 3, 4, 5, 6]));
      await rows.find(3);
      await node.manager.transaction(async () => {
        for (const id of [1, 2]) await rows.update(id, 'outer');
        let unfinished;
        await failing(node, async () => {
          for (const id of [2, 3]) await rows.update(id, 'inner');
          await node.manager.transaction(() => rows.find(4));
          unfinished = await stall(() => rows.find(5));
        });
        await unfinished.finish();
        await rows.find(6);
        expect(await entries()).toEqual({ 1: 'outer', 6: 'old' });
      });
      expect(await entries()).toEqual({ 1: 'outer', 6: 'old' });
    });

    it('keeps the clear of an inner one that fails', async () => {
      const node = await start();
      await node.rows.find(1);
      await node.manager.transaction(() => failing(node, () => node.cache.clear()));
      expect(await node.cache.get(1)).toBeUndefined();
    });
  });
}
