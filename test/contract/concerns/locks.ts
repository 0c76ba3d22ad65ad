import { type Bench, MINUTE, range } from '../harness/bench.js';
import { Gate } from '../harness/gate.js';

export function locks({ start, startTwo, elapse, wire, hasRemote }: Bench) {
  /** Two apps where locks hold across them, and else one app twice. */
  async function contenders() {
    const nodes = hasRemote ? await startTwo() : [await start()];
    return [nodes[0].cache, nodes.at(-1).cache];
  }

  it('gives a key to one holder at a time', async () => {
    const [a, b] = await contenders();
    const lock = await a.tryLock(1, '1m');
    expect([await a.tryLock(1, '1m'), await b.tryLock(1, '1m')]).toEqual([null, null]);
    expect(await b.tryLock(2, '1m')).not.toBeNull();
    await lock.release();
    expect(await b.tryLock(1, '1m')).not.toBeNull();
  });

  it('runs one of ten contenders', async () => {
    const caches = await contenders();
    const gate = new Gate();
    const work = jest.fn(() => gate.pass());
    const runs = Promise.all(range(10).map((n) => caches[n % 2].tryLockAndRun(1, '1m', work)));
    await wire.settle();
    gate.open();
    expect((await runs).filter(Boolean)).toHaveLength(1);
    expect(work).toHaveBeenCalledTimes(1);
  });

  it("doesn't let a holder whose lock expired release the next holder's", async () => {
    const [a, b] = await contenders();
    const expired = await a.tryLock(1, '1m');
    await elapse(2 * MINUTE);
    expect(await b.tryLock(1, '1m')).not.toBeNull();
    await expired.release();
    expect(await a.tryLock(1, '1m')).toBeNull();
  });

  it('frees the lock when the work throws', async () => {
    const [a, b] = await contenders();
    const error = new Error('down');
    await expect(a.tryLockAndRun(1, '1m', () => Promise.reject(error))).rejects.toBe(error);
    expect(await b.tryLockAndRun(1, '1m', () => {})).toBe(true);
  });

  it('keeps locks apart from entries, loads and other caches', async () => {
    const { cache, rows, manager } = await start({ protect: {} });
    await cache.tryLock(1, '1m');
    expect(await rows.find(1)).toBe('old');
    await cache.remove(1);
    await cache.clear();
    expect(await cache.tryLock(1, '1m')).toBeNull();
    expect(await manager.getOrCreateCache({ name: 'other' }).tryLock(1, '1m')).not.toBeNull();
  });

  it('refuses a lock that would never expire', async () => {
    const { cache } = await start();
    for (const expire of ['forever', undefined] as const)
      await expect(cache.tryLock(1, expire)).rejects.toMatchObject({ code: 'CACHE_INVALID_ARGUMENT' });
  });
}
