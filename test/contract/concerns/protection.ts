import { Cached, CachePenetrationProtect } from 'nestjs-method-cache';
import { type Bench, MINUTE, type Node, range, SECOND } from '../harness/bench.js';

const TIMED_OUT = { code: 'CACHE_WAIT_TIMEOUT' };

export function protection(bench: Bench) {
  const { boot, start, startTwo, source, wire, stall, elapse, backend, hasRemote } = bench;

  /** Makes three calls for row 1, and resolves once they can get no further. Errors come as values. */
  async function crowd({ rows }: Node) {
    const results = Promise.all(range(3).map(() => rows.find(1).catch((error) => error)));
    await wire.settle();
    return { results };
  }

  describe.each([
    ['without the decorator', undefined],
    ['with the decorator', {}],
  ])('%s', (_, protect) => {
    it('merges the calls for one key, and holds up no other key', async () => {
      const node = await start({ protect });
      const load = await stall(() => node.rows.find(1));
      const { results } = await crowd(node);
      await node.rows.find(2);
      await load.finish();
      expect(await results).toEqual(['old', 'old', 'old']);
      expect(source.reads).toEqual([1, 2]);
    });

    it("gives the waiters the load's error, and then loads anew", async () => {
      const node = await start({ protect });
      const error = new Error('down');
      const load = await stall(() => node.rows.find(1));
      const { results } = await crowd(node);
      await expect(load.fail(error)).rejects.toBe(error);
      for (const result of await results) expect(result).toBe(error);
      expect(await node.rows.find(1)).toBe('old');
    });

    it('gives the waiters a result that is not stored', async () => {
      const node = await start({ protect });
      source.set(1, null);
      expect(await (await crowd(node)).results).toEqual([null, null, null]);
      await node.rows.find(1);
      expect(source.reads).toEqual([1, 1]);
    });

    it('gives each waiter its own copy of a result that is too large to store', async () => {
      const node = await start({ protect }, { maxValueSize: '1KB' });
      const large = { text: 'x'.repeat(5000), at: new Date(5) };
      source.set(1, large);
      const results = await (await crowd(node)).results;
      expect(results).toEqual([large, large, large]);
      expect(new Set(results).size).toBe(3);
      expect(source.reads).toEqual([1]);
      expect(await node.cache.get(1)).toBeUndefined();
    });

    it('lets one waiter take over after ten seconds', async () => {
      const node = await start({ protect });
      await stall(() => node.rows.find(1));
      const { results } = await crowd(node);
      await elapse(9 * SECOND);
      expect(source.reads).toEqual([1]);
      await elapse(SECOND);
      expect(await results).toEqual(['old', 'old', 'old']);
      expect(source.reads).toEqual([1, 1]);
    });

    describe('after one waiter has taken over', () => {
      const error = new Error('statement timeout');

      async function takeOver() {
        const node = await start({ protect });
        const first = await stall(() => node.rows.find(1));
        const { results } = await crowd(node);
        source.set(1, 'second');
        const second = source.hold();
        await elapse(10 * SECOND);
        await second.reached;
        return {
          first,
          second,
          outcomes: async () => (await wire.settle(), second.open(), (await results).sort()),
        };
      }

      it('gives the others the result of the overdue load', async () => {
        const { first, outcomes } = await takeOver();
        await first.finish();
        expect(await outcomes()).toEqual(['old', 'old', 'second']);
      });

      it('spares the others the error of the overdue load', async () => {
        const { first, outcomes } = await takeOver();
        await expect(first.fail(error)).rejects.toBe(error);
        expect(await outcomes()).toEqual(['second', 'second', 'second']);
      });

      it('gives the others that error once the new load is overdue too, so that they form no queue', async () => {
        const { first, outcomes } = await takeOver();
        await expect(first.fail(error)).rejects.toBe(error);
        await elapse(10 * SECOND);
        expect(await outcomes()).toEqual([error, error, 'second']);
      });
    });

    it('lets a method call another with the same name and key', async () => {
      class Service {
        @Cached({ name: 'row' })
        async outer(id) {
          await source.read(id);
          return this.inner(id);
        }

        @Cached({ name: 'row' })
        async inner(id) {
          return source.read(id);
        }
      }
      const app = await boot([Service], { penetrationProtect: protect !== undefined });
      expect(await app.get(Service).outer(1)).toBe('old');
    });
  });

  it('merges nothing when it is not enabled', async () => {
    const node = await start({ protect: { enabled: false } }, { penetrationProtect: true });
    await stall(() => node.rows.find(1));
    expect(await (await crowd(node)).results).toEqual(['old', 'old', 'old']);
    expect(source.reads).toHaveLength(4);
  });

  it("makes waiters throw under onTimeout 'throw', and still stores the slow load", async () => {
    const node = await start({ protect: { timeout: 1, timeUnit: 'MINUTES', onTimeout: 'throw' } });
    const load = await stall(() => node.rows.find(1));
    const { results } = await crowd(node);
    await elapse(MINUTE);
    expect(await results).toMatchObject([TIMED_OUT, TIMED_OUT, TIMED_OUT]);
    expect([await load.finish(), await node.rows.find(1)]).toEqual(['old', 'old']);
    expect(source.reads).toEqual([1]);
  });

  it('lets a method call itself for the same key', async () => {
    class Service {
      @Cached({ name: 'row', key: '#id' })
      @CachePenetrationProtect()
      async find(id, depth) {
        return depth === 0 ? source.read(id) : this.find(id, depth - 1);
      }
    }
    expect(await (await boot([Service])).get(Service).find(1, 2)).toBe('old');
  });

  it('stores a load that outlasts its lock', async () => {
    const { rows, cache } = await start({ protect: {} });
    const load = await stall(() => rows.find(1));
    await elapse(5 * MINUTE);
    await load.finish();
    expect(await cache.get(1)).toBe('old');
  });

  if (hasRemote) describe('across apps', acrossApps);

  if (hasRemote)
    it('reads a key once for the calls of one tick, and gives each a value of its own', async () => {
      const [writer, { rows }] = await startTwo();
      source.set(1, { names: ['a'] });
      await writer.rows.find(1);
      await rows.find(2);
      let results;
      const trips = await wire.during(async () => {
        results = await Promise.all(range(100).map(() => rows.find(1)));
      });
      expect(trips).toEqual([['read']]);
      expect(results).toEqual(range(100).map(() => ({ names: ['a'] })));
      expect(new Set(results.map(({ names }) => names)).size).toBe(100);
    });

  function acrossApps() {
    const patient = { protect: { timeout: '1m' } };

    /** One app loads row 1, and three calls in another ask for it. */
    async function contend(rowOptions, options = {}) {
      const [holder, waiter] = await startTwo(rowOptions, options);
      const load = await stall(() => holder.rows.find(1));
      return { load, waiter, ...(await crowd(waiter)) };
    }

    it.each([
      ['the decorator', patient, {}, 1],
      ["the module's penetrationProtect", {}, { penetrationProtect: true }, 1],
      ['the lack of both', {}, {}, 2],
    ])('loads as often as %s allows', async (_, rowOptions, options, reads) => {
      const { load, results } = await contend(rowOptions, options);
      await load.finish();
      expect(await results).toEqual(['old', 'old', 'old']);
      expect(source.reads).toHaveLength(reads);
    });

    it('protects computeIfAbsent on request', async () => {
      const nodes = await startTwo();
      const options = { penetrationProtect: patient.protect } as any;
      await Promise.all(nodes.map(({ cache }) => cache.computeIfAbsent(1, () => source.read(1), options)));
      expect(source.reads).toEqual([1]);
    });

    it('frees the key when the load throws', async () => {
      const { load, results } = await contend(patient);
      await expect(load.fail(new Error('down'))).rejects.toThrow('down');
      expect(await results).toEqual(['old', 'old', 'old']);
      expect(source.reads).toEqual([1, 1]);
    });

    it('frees the key when the result is not stored', async () => {
      const { load, results } = await contend({ ...patient, postCondition: 'false' });
      await load.finish();
      expect(await results).toEqual(['old', 'old', 'old']);
    });

    it('takes over from a holder that hangs', async () => {
      const { results } = await contend(patient);
      await backend.age?.(MINUTE);
      jest.setSystemTime(Date.now() + MINUTE);
      expect(await results).toEqual(['old', 'old', 'old']);
      expect(source.reads).toEqual([1, 1]);
    });

    it("throws under onTimeout 'throw' while the holder goes on", async () => {
      const holder = await start(patient);
      // The wait for another app runs on the real clock.
      const waiter = await start({ protect: { timeout: '400ms', onTimeout: 'throw' } });
      const load = await stall(() => holder.rows.find(1));
      await expect(waiter.rows.find(1)).rejects.toMatchObject(TIMED_OUT);
      expect([await load.finish(), await waiter.rows.find(1)]).toEqual(['old', 'old']);
      expect(source.reads).toEqual([1]);
    });

    it('stops waiting for a load that a write has overtaken', async () => {
      const { waiter, results } = await contend(patient);
      await waiter.rows.invalidate(1, 'new');
      expect(await results).toEqual(['new', 'new', 'new']);
    });
  }
}
