import { AsyncResource } from 'node:async_hooks';
import type { CacheManagerImpl } from '../../../src/cache/index.js';
import type { Bench } from '../harness/bench.js';

const outside: <T>(work: () => T) => T = AsyncResource.bind((work) => work());

/** The engine's side of `CacheOrmModule`. The loaders stand for what each connection would read. */
export function databaseTransactions({ start }: Bench) {
  async function boot() {
    const app = await start();
    const manager = app.manager as CacheManagerImpl;
    const cache = manager.getCache<number, string>(manager.stats()[0].name);
    await manager.prepareTransactions();
    return { manager, cache, find: (row: string) => cache.computeIfAbsent(1, async () => row) };
  }

  it('does not publish what was loaded for a key that the transaction wrote', async () => {
    const { manager, cache, find } = await boot();
    await manager.transaction(async () => (await cache.remove(1), find('old')));
    expect(await find('new')).toBe('new');
  });

  it.each([
    ['at its own commit, on a connection of its own', false, 'new'],
    ['with the outer one, as a savepoint', true, 'old'],
  ])("applies an inner transaction's writes %s", async (_, isNested, seen) => {
    const { manager, cache, find } = await boot();
    await find('old');
    await manager.databaseTransaction(async () => {
      await manager.databaseTransaction(() => cache.remove(1), isNested);
      expect(await outside(() => find('new'))).toBe(seen);
    }, false);
    expect(await find('new')).toBe('new');
  });

  it('repeats a write when a hand-managed transaction ends', async () => {
    const { manager, cache, find } = await boot();
    const transaction = manager.beginHandManaged();
    await cache.remove(1);
    await find('old');
    await transaction.end();
    expect(await find('new')).toBe('new');
  });

  it('does not store a load that ran a query in a hand-managed transaction', async () => {
    const { manager, cache, find } = await boot();
    const transaction = manager.beginHandManaged();
    expect(await cache.computeIfAbsent(1, async () => (transaction.noteQuery(), 'draft'))).toBe('draft');
    await transaction.end();
    expect(await find('old')).toBe('old');
  });
}
