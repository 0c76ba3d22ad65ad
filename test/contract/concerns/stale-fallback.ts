import { NotFoundException, ServiceUnavailableException } from '@nestjs/common';
import { type Bench, MINUTE, range, SECOND } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';

const FALLBACK = { expire: '10m', staleIfError: '1h', ...TAGGED };
const REMOVALS = ['invalidate', 'invalidateAll', 'invalidateTag'];

export function staleFallback({ start, source, wire, stall, elapse, arrival }: Bench) {
  const outage = new Error('down');

  /** An app whose entry for row 1 has expired, and whose source now gives `next`. */
  async function expired(next: unknown, options = {}) {
    const node = await start({ ...FALLBACK, ...options });
    await node.rows.find(1);
    await elapse(11 * MINUTE);
    source.set(1, next);
    source.reads = [];
    return node;
  }

  it('loads as usual after expiry, where get misses', async () => {
    const { rows, cache } = await expired('new');
    expect([await cache.get(1), await rows.find(1)]).toEqual([undefined, 'new']);
  });

  it('serves the old value to every caller while the load fails, until staleIfError is over', async () => {
    const { rows, stats } = await expired(outage);
    expect(await Promise.all([rows.find(1), rows.find(1)])).toEqual(['old', 'old']);
    await elapse(58 * MINUTE);
    expect(await rows.findMap([1])).toEqual(new Map([[1, 'old']]));
    expect(stats()).toMatchObject({ staleHits: 3, loadErrors: 2 });
    await elapse(2 * MINUTE);
    await expect(rows.find(1)).rejects.toBe(outage);
  });

  it('retries a failing source ever less often, and takes its value once it is back', async () => {
    const { rows } = await expired(outage);
    const triesIn = async (seconds) => {
      source.reads = [];
      for (let second = 0; second < seconds; second++) {
        expect([await rows.find(1), await rows.find(1)]).toEqual(['old', 'old']);
        jest.advanceTimersByTime(SECOND);
      }
      return source.reads.length;
    };
    const early = await triesIn(8);
    expect(early).toBeLessThan(8);
    expect(await triesIn(8)).toBeLessThan(early);
    source.set(1, 'new');
    await elapse(MINUTE);
    expect(await rows.find(1)).toBe('new');
  });

  it.each([
    ['a 404', new NotFoundException(), undefined, false],
    ['a 503', new ServiceUnavailableException(), undefined, true],
    ['a 404 that staleWhen accepts', new NotFoundException(), () => true, true],
    ['an error that staleWhen refuses', outage, (error) => error !== outage, false],
    ['an error that staleWhen throws on', outage, (error) => error.missing.property, false],
  ])('tells an answer from an outage for %s', async (_, error, staleWhen, isOutage) => {
    const { rows } = await expired(error, { staleWhen });
    expect(await rows.find(1).catch((reason) => reason)).toBe(isOutage ? 'old' : error);
  });

  it('serves the old value after softTimeout, and finishes the one load in the background', async () => {
    const { rows } = await expired('new', { softTimeout: '1s' });
    const load = await stall(() => Promise.all(range(2).map(() => rows.find(1))));
    await elapse(SECOND);
    expect(await load.result).toEqual(['old', 'old']);
    await load.finish();
    await wire.settle();
    expect(await rows.find(1)).toBe('new');
    expect(source.reads).toEqual([1]);
  });

  it('survives a load that fails after softTimeout', async () => {
    const { rows, stats } = await expired('new', { softTimeout: '1s' });
    const load = await stall(() => rows.find(1));
    await elapse(SECOND);
    expect(await load.fail(outage)).toBe('old');
    await wire.settle();
    expect([await rows.find(1), stats().loadErrors]).toEqual(['old', 1]);
  });

  it('waits past softTimeout when there is no old value', async () => {
    const { rows } = await start({ ...FALLBACK, softTimeout: '1s' });
    const load = await stall(() => rows.find(1));
    await elapse(5 * SECOND);
    expect(await load.finish()).toBe('old');
  });

  it('rejects the load and its waiters after loadTimeout, and frees the key', async () => {
    const { rows } = await start({ loadTimeout: '2s', protect: {} });
    const load = await stall(() => Promise.all(range(2).map(() => rows.find(1).catch(({ code }) => code))));
    await elapse(2 * SECOND);
    expect(await load.result).toEqual(['CACHE_LOAD_TIMEOUT', 'CACHE_LOAD_TIMEOUT']);
    source.set(1, 'new');
    expect(await rows.find(1)).toBe('new');
    await load.finish();
    await wire.settle();
    expect(await rows.find(1)).toBe('new');
  });

  it('serves the old value in place of a loadTimeout', async () => {
    const { rows } = await expired('new', { loadTimeout: '2s' });
    const load = await stall(() => rows.find(1));
    await elapse(2 * SECOND);
    expect(await load.result).toBe('old');
  });

  describe.each(REMOVALS)('after %s in another app', (write) => {
    async function remove(reader, next) {
      const writer = await start(FALLBACK);
      await writer.rows[write](1, next);
      await arrival(writer, reader);
    }

    it('serves no old value, even while backing off', async () => {
      const reader = await expired(outage);
      await reader.rows.find(1);
      await remove(reader, outage);
      await expect(reader.rows.find(1)).rejects.toBe(outage);
    });

    it('serves no old value for a load that began before, be it slow or failing', async () => {
      const reader = await expired('new', { softTimeout: '1s' });
      const load = await stall(() => reader.rows.find(1));
      await remove(reader, 'new');
      await elapse(SECOND);
      await expect(load.fail(outage)).rejects.toBe(outage);
    });
  });

  it.each(REMOVALS)('serves no old value after %s in a transaction', async (write) => {
    const { rows, manager } = await expired(outage);
    const reading = manager.transaction(() => rows[write](1, outage).then(() => rows.find(1)));
    await expect(reading).rejects.toBe(outage);
    await expect(rows.find(1)).rejects.toBe(outage);
  });
}
