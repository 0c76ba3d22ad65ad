import { AsyncLocalStorage } from 'node:async_hooks';
import { Cached, CacheRefresh } from 'nestjs-method-cache';
import { type Bench, MINUTE } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';

export function scopes({ boot, start, source, wire, stall, elapse, arrival }: Bench) {
  const context = new AsyncLocalStorage<{ tenant: string; request?: true }>();
  const as = <T>(tenant: string, work: () => T) => context.run({ tenant, request: true }, work);
  const TENANTS = {
    keyScope: () => context.getStore()?.tenant,
    runInScope: (tenant, work) => context.run({ tenant }, work),
  };

  // A storage in use slows every later test's promises.
  afterAll(() => context.disable());

  /** An app in which the tenants a and b have both read row 1. */
  async function shared(options = {}) {
    const node = await start(options, TENANTS);
    for (const tenant of 'ab') await as(tenant, () => node.rows.find(1));
    const entries = () => Promise.all([...'ab'].map((tenant) => as(tenant, () => node.cache.get(1))));
    return { ...node, entries };
  }

  it("shows no scope another's entries, loads or locks", async () => {
    const { rows, cache } = await start({ protect: {} }, TENANTS);
    const load = await stall(() => as('a', () => rows.find(1)));
    source.set(1, 'of b');
    expect(await as('b', () => rows.findMap([1]))).toEqual(new Map([[1, 'of b']]));
    expect(await as('c', () => rows.find(1))).toBe('of b');
    await load.finish();
    expect([await as('a', () => rows.find(1)), await as('b', () => rows.find(1))]).toEqual(['old', 'of b']);
    for (const tenant of 'ab') expect(await as(tenant, () => cache.tryLock(1, '1m'))).not.toBeNull();
  });

  it("can't be fooled by where a scope ends and a key begins", async () => {
    const { cache } = await start({}, TENANTS);
    for (const mark of [':', '|', '/', '"', '']) {
      await as(`a${mark}b`, () => cache.put('c', 'secret'));
      expect(await as('a', () => cache.get(`b${mark}c`))).toBeUndefined();
    }
  });

  it.each([
    ['update', 'a', ['new', 'old']],
    ['invalidate', 'a', [undefined, 'old']],
    ['invalidateAll', 'a', [undefined, undefined]],
    ['invalidateTag', 'a', [undefined, undefined]],
    ['update', undefined, [undefined, undefined]],
    ['invalidate', undefined, [undefined, undefined]],
  ])('after %s in scope %p leaves the scopes with %p', async (write, tenant, expected) => {
    const { rows, entries } = await shared(TAGGED);
    await as(tenant, () => rows[write](1, 'new'));
    expect(await entries()).toEqual(expected);
  });

  it("drops one scope's copy in another app", async () => {
    const [reader, writer] = [await shared(), await start({}, TENANTS)];
    await as('a', () => writer.rows.invalidate(1, 'new'));
    await arrival(writer, reader);
    expect(await reader.entries()).toEqual([undefined, 'old']);
  });

  it('reads uncached without a scope, where a direct write clears', async () => {
    const { rows, cache, entries } = await shared();
    source.reads = [];
    await Promise.all([rows.find(1), rows.find(1), rows.findMap([1])]);
    expect(source.reads).toHaveLength(3);
    expect(await cache.get(1)).toBeUndefined();
    await cache.put(2, 'new');
    expect(await entries()).toEqual([undefined, undefined]);
  });

  it('shares a cache that is not scoped', async () => {
    const { rows } = await shared({ scoped: false });
    await rows.find(1);
    expect(source.reads).toEqual([1]);
  });

  it("commits a transaction's work into the scopes where it was done", async () => {
    const { rows, manager, entries } = await shared();
    await manager.transaction(() => as('b', () => rows.update(1, 'new')));
    expect(await entries()).toEqual(['old', 'new']);
  });

  describe('in the background', () => {
    async function witness(options, moduleOptions = TENANTS) {
      const seen = [];
      class Service {
        @Cached({ name: 'row', ...options })
        @CacheRefresh({ refresh: '5m' })
        async find(id) {
          seen.push(context.getStore());
          return `${id} of ${TENANTS.keyScope()}`;
        }
      }
      const app = await boot([Service], moduleOptions);
      return { ...app, seen, find: (tenant) => as(tenant, () => app.get(Service).find(1)) };
    }

    it("refreshes each scope's entry inside that scope, and outside the caller's request", async () => {
      const { find, seen } = await witness({});
      await Promise.all([find('a'), find('b')]);
      await elapse(5 * MINUTE);
      expect(new Set(seen.slice(2))).toEqual(new Set([{ tenant: 'a' }, { tenant: 'b' }]));
      expect([await find('a'), await find('b')]).toEqual(['1 of a', '1 of b']);
    });

    it.each([
      [true, { tenant: 'a' }],
      [false, undefined],
    ])('verifies a cache with scoped %p in the context %p', async (scoped, expected) => {
      const { find, seen } = await witness({ verify: 1, scoped });
      await find('a');
      await find('a');
      await wire.settle();
      expect(seen.slice(1)).toEqual([expected]);
    });

    it('drops a load whose key comes out differently, with a warning', async () => {
      const runInScope = (_, work) => context.run({ tenant: 'wrong' }, work);
      const { find, seen, logs, stats } = await witness({}, { ...TENANTS, runInScope });
      await find('a');
      await elapse(5 * MINUTE);
      expect([seen.length, stats().refreshTasks, await find('a')]).toEqual([1, 0, '1 of a']);
      expect(logs.warn).toEqual([expect.stringContaining('Service.find')]);
    });

    it('needs runInScope', async () => {
      await expect(witness({}, { ...TENANTS, runInScope: undefined })).rejects.toThrow('runInScope');
    });
  });
}
