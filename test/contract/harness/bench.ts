import type { CacheManager, CacheType } from 'nestjs-method-cache';
import { closeApps, createApp } from '../../support/app.js';
import { eventually } from '../../support/wait.js';
import type { Backend } from './backend.js';
import { defineRows, type RowOptions } from './rows.js';
import { Source } from './source.js';
import { Wire } from './wire.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** One key on each master of the test cluster, whose broadcasts keep their order only per master. */
const PROBES = range(3);

type App = { manager: CacheManager };

export type Bench = ReturnType<typeof createBench>;
export type Node = Awaited<ReturnType<Bench['start']>>;

/** What the tests of one cache type on one backend work with. Call it inside a `describe`. */
export function createBench(backend: Backend, cacheType: CacheType) {
  const source = new Source();
  const wire = new Wire();
  const hasLocal = cacheType !== 'REMOTE';
  let tests = 0;

  beforeEach(() => {
    tests++;
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask', 'hrtime'] });
    source.reset();
    wire.tap(backend.storeClass.prototype);
  });

  afterEach(async () => {
    wire.openAll();
    await closeApps();
    jest.restoreAllMocks();
    jest.useRealTimers();
    await backend.empty?.();
  });

  /** Boots one more app on this test's data. */
  async function boot(providers = [], options: Record<string, any> = {}) {
    const app = await createApp(providers, {
      ...backend.connection(),
      keyPrefix: `${cacheType}${tests}:`,
      remoteTimeout: '10s',
      ...options,
      defaults: { cacheType, ...options.defaults },
    });
    return { ...app, stats: (name = 'row') => app.manager.stats().find((row) => row.name === name) };
  }

  /** Boots an app with the `Rows` service, and gives its cache too. */
  async function start(rowOptions: RowOptions = {}, options = {}, providers = []) {
    const Rows = defineRows(source, rowOptions);
    const app = await boot([Rows, ...providers], options);
    return { ...app, rows: app.get(Rows), cache: app.manager.getCache<any, any>('row') };
  }

  /** Resolves once `to` has heard all that `from` has announced. */
  async function broadcasts(from: App, to: App) {
    if (from === to) return;
    const [sender, receiver] = [from, to].map(({ manager }) =>
      manager.getOrCreateCache({ name: 'probe', cacheType: 'LOCAL', scoped: false }),
    );
    await receiver.computeAllIfAbsent(PROBES, (keys) => new Map(keys.map((key) => [key, true])));
    await sender.removeAll(PROBES);
    await eventually(async () => expect((await receiver.getAll(PROBES)).size).toBe(0));
  }

  return {
    backend,
    hasLocal,
    hasRemote: cacheType !== 'LOCAL',
    source,
    wire,
    boot,
    start,
    broadcasts,

    async startTwo(rowOptions: RowOptions = {}, options = {}) {
      return [await start(rowOptions, options), await start(rowOptions, options)];
    },

    /** Waits as long as a write of `from` may take to hold in `to`: without a local tier, not at all. */
    async arrival(from: App, to: App) {
      if (hasLocal) await broadcasts(from, to);
    },

    /** Lets time pass for the apps and the store. The store's clock also runs by itself, so leave margins. */
    async elapse(ms: number) {
      await wire.settle();
      await backend.age?.(ms);
      jest.advanceTimersByTime(ms);
      await wire.settle();
    },

    /** Makes a call, and resolves once its read of the source has its value and is waiting. */
    async stall<T>(call: () => Promise<T>) {
      const gate = source.hold();
      const result = call();
      // A test may let it reject some time before it looks.
      result.catch(() => {});
      await gate.reached;
      return {
        result,
        finish: () => (gate.open(), result),
        fail: (error: unknown) => (gate.fail(error), result),
      };
    },
  };
}
