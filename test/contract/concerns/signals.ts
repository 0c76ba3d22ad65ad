import { Cached, CachedBatch, CacheRefresh } from 'nestjs-method-cache';
import { defer, firstValueFrom, Observable } from 'rxjs';
import { type Bench, MINUTE } from '../harness/bench.js';

export function signals({ source, boot, stall, wire, elapse }: Bench) {
  async function read(id, signal: AbortSignal) {
    signal.throwIfAborted();
    const value = await source.read(id);
    signal.throwIfAborted();
    return value;
  }

  async function start(options = {}) {
    const ROW = { name: 'row', key: '#p0', ...options };
    class Rows {
      @Cached(ROW)
      async find(id, signal) {
        return read(id, signal);
      }

      @Cached(ROW)
      stream(id, { signal }): Observable<string> {
        return defer(() => read(id, signal));
      }

      @CachedBatch(ROW)
      async findMap([id], { request: { signal } }) {
        return new Map([[id, await read(id, signal)]]);
      }

      @Cached(ROW)
      async findPartly(id, signal) {
        return read(id, signal).catch(() => 'partial');
      }

      @Cached(ROW)
      @CacheRefresh({ refresh: '1m' })
      async refreshed(id, options) {
        return read(id, options.signal ?? options);
      }
    }
    const rows = (await boot([Rows])).get(Rows);
    const calls = {
      promise: (signal) => rows.find(1, signal),
      observable: (signal) => firstValueFrom(rows.stream(1, { signal })),
      batch: async (signal) => (await rows.findMap([1], { request: { signal } })).get(1),
    };
    return { rows, calls };
  }

  const live = () => new AbortController().signal;

  it.each(['promise', 'observable', 'batch'])(
    "gives the value to those who shared an aborted %s's load",
    async (kind) => {
      const call = (await start()).calls[kind];
      const controller = new AbortController();
      const aborted = await stall(() => call(controller.signal));
      const others = Promise.all([call(live()), call(live())]);
      await wire.settle();
      controller.abort(new Error('gone'));

      await expect(aborted.finish()).rejects.toThrow('gone');
      expect(await others).toEqual(['old', 'old']);
      expect(source.reads).toEqual([1, 1]);
    },
  );

  it('ends the wait of a caller who aborts, and no one else', async () => {
    const { rows } = await start();
    const controller = new AbortController();
    const loading = await stall(() => rows.find(1, live()));
    const waiting = rows.find(1, controller.signal);
    await wire.settle();
    controller.abort(new Error('gone'));

    await expect(waiting).rejects.toThrow('gone');
    expect(await loading.finish()).toBe('old');
  });

  it('keeps nothing that a method gave after its abort', async () => {
    const { rows } = await start();
    expect(await rows.findPartly(1, AbortSignal.abort())).toBe('partial');
    expect(await rows.findPartly(1, live())).toBe('old');
  });

  it('takes an abort for no outage of the source', async () => {
    const { rows } = await start({ expire: '1m', staleIfError: '1h' });
    await rows.find(1, live());
    source.set(1, 'new');
    await elapse(2 * MINUTE);
    await expect(rows.find(1, AbortSignal.abort(new Error('gone')))).rejects.toThrow('gone');
    expect(await rows.find(1, live())).toBe('new');
  });

  it.each([
    ['an argument', (signal) => signal],
    ['an option', (signal) => ({ signal })],
  ])('refreshes with a new signal in place of %s', async (_, wrap) => {
    const { rows } = await start();
    const controller = new AbortController();
    await rows.refreshed(1, wrap(controller.signal));
    controller.abort();
    source.set(1, 'new');
    await elapse(MINUTE);
    expect(await rows.refreshed(1, wrap(live()))).toBe('new');
  });
}
