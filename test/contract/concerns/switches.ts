import { EnableCache, enableCache } from 'nestjs-method-cache';
import { eventually } from '../../support/wait.js';
import { type Bench, MINUTE } from '../harness/bench.js';
import { Gate } from '../harness/gate.js';
import { writeKinds } from '../harness/write-kinds.js';

export function switches({ start, source, wire, elapse, arrival }: Bench) {
  describe('with the kill switch off', () => {
    const OFF = { enabled: false };

    it('runs every read, beneath enableCache too, and touches no store', async () => {
      await (await start()).cache.put(1, 'put');
      const { rows, cache } = await start({ protect: {}, refreshing: { refresh: '1m' } }, OFF);
      const trips = await wire.during(async () => {
        await Promise.all([rows.find(1), rows.find(1), enableCache(() => rows.find(1)), rows.findMap([1])]);
        expect(await cache.computeIfAbsent(1, () => 'computed')).toBe('computed');
        expect((await cache.computeAllIfAbsent([1], () => new Map([[1, 'many']]))).get(1)).toBe('many');
        expect([await cache.get(1), (await cache.getAll([1])).size]).toEqual([undefined, 0]);
        await elapse(MINUTE);
      });
      expect(trips).toEqual([]);
      expect(source.reads).toEqual([1, 1, 1, [1]]);
    });

    it.each(writeKinds(source))('makes $kind remove for apps that cache', async ({ write, options }) => {
      const [on, off] = [await start(options), await start(options, OFF)];
      await on.rows.find(1);
      await write(off);
      await eventually(async () => expect(await on.cache.get(1)).toBeUndefined());
    });
  });

  describe('a cache that is not enabled', () => {
    class Caller {
      @EnableCache()
      async run(work) {
        await Promise.resolve();
        return work();
      }
    }

    async function dormant() {
      const node = await start({ enabled: false }, {}, [Caller]);
      return { ...node, enabled: (work) => node.get(Caller).run(work) };
    }

    it('caches only beneath @EnableCache or enableCache', async () => {
      const { rows, enabled } = await dormant();
      await rows.find(1);
      source.set(1, 'second');
      expect(await enabled(() => rows.find(1))).toBe('second');
      source.set(1, 'third');
      expect(await enableCache(() => rows.find(1))).toBe('second');
      expect((await enabled(() => rows.findMap([1]))).get(1)).toBe('second');
      expect(await rows.find(1)).toBe('third');
    });

    it('stays off for a call beside an enabled one', async () => {
      const { rows, enabled } = await dormant();
      const gate = new Gate();
      const inside = enabled(async () => [await rows.find(1), await gate.pass(), await rows.find(1)]);
      await gate.reached;
      source.set(1, 'new');
      expect(await rows.find(1)).toBe('new');
      gate.open();
      expect(await inside).toEqual(['old', undefined, 'old']);
    });

    it.each(['update', 'invalidate', 'invalidateAll'])('follows %s from outside', async (write) => {
      const [reader, writer] = [await dormant(), await dormant()];
      await reader.enabled(() => reader.rows.find(1));
      await writer.rows[write](1, 'new');
      await arrival(writer, reader);
      expect(await reader.enabled(() => reader.rows.find(1))).toBe('new');
    });
  });
}
