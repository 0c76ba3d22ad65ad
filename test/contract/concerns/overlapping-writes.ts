import type { Bench } from '../harness/bench.js';
import { writeKinds } from '../harness/write-kinds.js';

export function overlappingWrites({ start, startTwo, source, wire, stall, arrival, hasRemote }: Bench) {
  describe.each(writeKinds(source))('$kind', ({ write, options }) => {
    it.each(['its own', 'another'])('makes an update that it overlaps in %s app remove', async (where) => {
      const [updater, other] = await startTwo(options);
      const writer = where === 'another' ? other : updater;
      await updater.rows.update(1, 'older', async () => {
        await write(writer);
        await arrival(writer, updater);
      });
      await arrival(updater, other);
      expect([await updater.cache.get(1), await other.cache.get(1)]).toEqual([undefined, undefined]);
    });

    if (!hasRemote) return;

    it.each(['request', 'reply'] as const)('outlasts an update whose %s is delayed', async (leg) => {
      const [updater, writer] = await startTwo(options);
      const gate = wire.hold('set', leg);
      const update = updater.rows.update(1, 'older');
      await gate.reached;
      await write(writer);
      await arrival(writer, updater);
      gate.open();
      await update;
      expect([await updater.rows.find(1), await writer.rows.find(1)]).toEqual(['new', 'new']);
    });
  });

  it('stores an update that overlaps only a load and a write to another key', async () => {
    const { rows, cache } = await start();
    await rows.update(1, 'new', () => Promise.all([rows.find(1), rows.update(2, 'new')]));
    expect((await cache.getAll([1, 2])).size).toBe(2);
  });

  it('applies direct writes of one tick in their order', async () => {
    const { cache } = await start();
    await Promise.all([cache.put(3, 'a'), cache.clear(), cache.put(1, 'a'), cache.put(1, 'b')]);
    await Promise.all([cache.put(2, 'a'), cache.remove(2), cache.remove(4), cache.put(4, 'a')]);
    expect(Object.fromEntries(await cache.getAll([1, 2, 3, 4]))).toEqual({ 1: 'b', 4: 'a' });
  });

  if (!hasRemote) return;

  it('lets the put that arrives last win in every app', async () => {
    const [a, b] = await startTwo();
    const gate = wire.hold('set', 'request');
    const late = a.cache.put(1, 'last');
    await gate.reached;
    await b.cache.put(1, 'first');
    gate.open();
    await late;
    await arrival(a, b);
    expect([await a.cache.get(1), await b.cache.get(1)]).toEqual(['last', 'last']);
  });

  it('keeps no copy of what was read while a removal was on its way', async () => {
    const { rows } = await start();
    await rows.find(1);
    const gate = wire.hold('remove', 'request');
    const removal = rows.invalidate(1, 'new');
    await gate.reached;
    await rows.find(1);
    gate.open();
    await removal;
    expect(await rows.find(1)).toBe('new');
  });

  it("stores nothing old in an app that doesn't listen to broadcasts", async () => {
    const [reader, writer] = await startTwo({ syncLocal: false });
    const load = await stall(() => reader.rows.find(1));
    await writer.rows.invalidate(1, 'new');
    await load.finish();
    expect(await reader.rows.find(1)).toBe('new');
  });
}
