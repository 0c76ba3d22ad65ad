import { type Bench, MINUTE, type Node } from '../harness/bench.js';
import type { RowOptions } from '../harness/rows.js';
import { writeKinds } from '../harness/write-kinds.js';

/** Brings work on row 1 to a halt while it has the old value, and gives what lets it finish. */
type Halt = (reader: Node, other: Node) => Promise<() => Promise<unknown>>;
type Place = [name: string, halt: Halt, options?: RowOptions];

const PROTECTED = { protect: { timeout: '1m' } };
const REFRESHED = { refreshing: { refresh: '5m' } };

export function writesDuringLoads(bench: Bench) {
  const { start, source, wire, stall, elapse, arrival, hasRemote } = bench;

  const find = ({ rows }: Node) => rows.find(1);
  const nextRefresh = () => elapse(5 * MINUTE);

  /** Halts `work` at a gate, after `prepare`. */
  const at =
    (hold: () => ReturnType<typeof wire.hold>, work: (reader: Node) => Promise<unknown>, prepare?): Halt =>
    async (reader, other) => {
      await prepare?.(reader, other);
      const gate = hold();
      const result = work(reader);
      await gate.reached;
      await wire.settle();
      return () => (gate.open(), result);
    };
  const inSource = () => source.hold();
  const onWire = (operation: string, leg: 'request' | 'reply') => () => wire.hold(operation, leg);

  const inTransaction = (reader: Node) => reader.manager.transaction(() => find(reader));
  const beforeCommit = (reader: Node) =>
    reader.manager.transaction(() => find(reader).then(() => source.read('another row')));

  const lockWait: Halt = async (reader, other) => {
    const holder = await stall(() => find(other));
    const waiter = find(reader);
    await wire.settle();
    return () => Promise.all([holder.finish(), waiter]);
  };

  const places: Place[] = [
    ['the load', at(inSource, find)],
    ['a shared load', at(inSource, (reader) => Promise.all([find(reader), find(reader)])), PROTECTED],
    ['a batch load', at(inSource, ({ rows }) => rows.findMap([2, 1]))],
    ['a refresh', at(inSource, nextRefresh, find), REFRESHED],
    ["a transaction's load", at(inSource, inTransaction)],
    ['the wait for a commit', at(() => (source.hold().open(), source.hold()), beforeCommit)],
  ];
  const remotePlaces: Place[] = [
    ['a lookup that misses', at(onWire('read', 'reply'), find)],
    ['a lookup that hits', at(onWire('read', 'reply'), find, (_, other) => find(other))],
    ['the taking of the lock', at(onWire('lock', 'reply'), find), PROTECTED],
    ['the wait for the lock', lockWait, PROTECTED],
    ['a store on its way', at(onWire('set', 'request'), find)],
    ["a store's reply", at(onWire('set', 'reply'), find)],
    ["a refresh's store", at(onWire('set', 'reply'), nextRefresh, find), REFRESHED],
  ];

  describe.each(writeKinds(source))('$kind', ({ write, options }) => {
    const cases = [...places, ...(hasRemote ? remotePlaces : [])].map(([name, halt, more]) => ({
      name,
      halt,
      more,
    }));

    // The four rounds share two apps, since booting is most of a test's cost.
    it.each(cases)('during $name is never undone, in its own app or another', async ({ halt, more }) => {
      const reader = await start({ ...options, ...more });
      const other = await start({ ...options, ...more });
      for (const [by, writer, bystander] of [
        ['the reader', reader, other],
        ['the other app', other, reader],
      ] as const) {
        // A read before the old work ends must not join it, but would also hide a store into an empty entry.
        for (const readsEarly of [true, false]) {
          source.set(1, 'old');
          await other.cache.remove(1);
          await arrival(other, reader);
          const expectNew = async (when: string, node: Node) =>
            expect({ by, readsEarly, when, value: await find(node) }).toMatchObject({ value: 'new' });

          const finish = await halt(reader, other);
          await write(writer);
          await arrival(writer, bystander);
          if (readsEarly) await expectNew('before the old work ends', reader);
          await finish();
          await wire.settle();
          await expectNew('afterwards, in the reader', reader);
          await expectNew('afterwards, in the other app', other);
        }
      }
    });
  });

  it('still stores a load when the write was to another key or cache', async () => {
    const { rows, cache, manager } = await start();
    const load = await stall(() => rows.find(1));
    await rows.update(2, 'new');
    await manager.getOrCreateCache({ name: 'other' }).clear();
    const merged = rows.find(1);
    await wire.settle();
    await Promise.all([load.finish(), merged]);
    expect(await cache.get(1)).toBe('old');
    expect(source.reads).toEqual([1]);
  });

  it('drops only the written id of a batch', async () => {
    const { rows, cache } = await start();
    const load = await stall(() => rows.findMap([1, 2, 3]));
    await rows.invalidate(2, 'new');
    await load.finish();
    expect([...(await cache.getAll([1, 2, 3])).keys()]).toEqual([1, 3]);
  });

  it('drops an old load even after more writes than can be remembered', async () => {
    const { rows, cache } = await start();
    const load = await stall(() => rows.find(1));
    await rows.invalidate(1, 'new');
    await cache.removeAll(Array.from({ length: 17_000 }, (_, n) => `other ${n}`));
    await load.finish();
    expect(await rows.find(1)).toBe('new');
  });

  it('drops an old load that outlasts every record of the write', async () => {
    const { rows } = await start();
    const load = await stall(() => rows.find(1));
    await rows.invalidate(1, 'new');
    await elapse(180 * MINUTE);
    await load.finish();
    expect(await rows.find(1)).toBe('new');
  });
}
