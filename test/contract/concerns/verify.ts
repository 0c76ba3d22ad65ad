import { type Bench, range } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';
import { writeKinds } from '../harness/write-kinds.js';

export function verify({ start, startTwo, source, wire, arrival }: Bench) {
  /** An app that cached `before` for the row `key-7`, and has verified one hit against `after`. */
  async function verified(before, after, options = {}) {
    const node = await start({ verify: 1, ...options });
    source.set('key-7', before);
    await node.rows.find('key-7');
    source.set('key-7', after);
    expect(await node.rows.find('key-7')).toEqual(before);
    await wire.settle();
    return { ...node, entry: await node.cache.get('key-7') };
  }

  it('counts, logs and evicts an entry that differs from its source, and logs no value', async () => {
    const row = (price) => ({ id: 1, offers: [{ price }] });
    const { entry, stats, logs } = await verified(row('secret one'), row('secret two'));
    expect([entry, stats().mismatches]).toEqual([undefined, 1]);
    const lines = [...logs.warn, ...logs.error];
    expect(lines).toHaveLength(1);
    for (const part of ['Rows.find', 'key-7', 'offers[0].price']) expect(lines[0]).toContain(part);
    expect(lines[0]).not.toContain('secret');
  });

  it('finds a row that was deleted', async () => {
    const { entry, stats } = await verified('old', null, TAGGED);
    expect([entry, stats().mismatches]).toEqual([undefined, 1]);
  });

  it('leaves an equal entry alone', async () => {
    const row = () => ({ at: new Date(5), list: new Set([NaN]), none: undefined });
    const { entry, stats } = await verified(row(), row());
    expect(entry).toEqual(row());
    expect(stats()).toMatchObject({ mismatches: 0, loads: 2 });
  });

  it('leaves the entry alone when the source fails', async () => {
    const { entry, stats } = await verified('old', new Error('down'));
    expect([entry, stats().mismatches]).toEqual(['old', 0]);
  });

  it.each(writeKinds(source))('sees no mismatch when $kind came in between', async ({ write, options }) => {
    const [reader, writer] = await startTwo({ ...options, verify: 1 });
    await reader.rows.find(1);
    source.set(1, 'new');
    const gate = source.hold();
    await reader.rows.find(1);
    await gate.reached;
    await write(writer);
    await arrival(writer, reader);
    gate.open();
    await wire.settle();
    expect(reader.stats()).toMatchObject({ loads: 2, mismatches: 0 });
  });

  it('checks the ids of a batch one by one', async () => {
    const { rows, cache } = await start({ verify: 1 });
    await rows.findMap([1, 2]);
    source.set(2, 'new');
    await rows.findMap([1, 2]);
    await wire.settle();
    expect([...(await cache.getAll([1, 2])).keys()]).toEqual([1]);
  });

  it('runs only a few checks at once, and makes no caller wait for them', async () => {
    const { rows } = await start({ verify: 1 });
    await rows.findMap(range(40));
    range(40).forEach(() => source.hold());
    source.reads = [];
    for (const id of range(40)) await rows.find(id);
    await wire.settle();
    expect(source.reads.length).toBeGreaterThan(0);
    expect(source.reads.length).toBeLessThan(20);
  });

  it('checks its share of the hits', async () => {
    const { rows } = await start({ verify: 0.25 });
    await rows.findMap(range(4));
    for (const [id, draw] of [0.1, 0.3, 0.9, 0.2].entries()) {
      jest.spyOn(Math, 'random').mockReturnValue(draw);
      await rows.find(id);
      await wire.settle();
    }
    expect(source.reads.slice(1)).toEqual([0, 3]);
  });
}
