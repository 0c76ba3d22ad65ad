import { randomBytes } from 'node:crypto';
import type { CacheStore } from '../../cache/index.js';
import { broadcastCases } from './contract/broadcast.cases.js';
import { entryCases } from './contract/entry.cases.js';
import { lockCases } from './contract/lock.cases.js';
import { stampCases } from './contract/stamp.cases.js';
import { StoreDriver } from './contract/store-driver.js';

/**
 * The `CacheStore` contract as test cases for any runner. A case's `run` rejects with what the store did wrong.
 * It needs real timers, writes only to spaces of its own, and closes the stores that it made.
 *
 * @param createStore Gives a new store that is not yet connected. All must share their data, as processes would.
 *
 * @example
 * declare function createStore(): CacheStore;
 *
 * for (const { name, run } of cacheStoreContract(createStore)) test(name, run);
 */
export function cacheStoreContract(
  createStore: () => CacheStore | Promise<CacheStore>,
): { name: string; run: () => Promise<void> }[] {
  const cases = { ...entryCases, ...stampCases, ...lockCases, ...broadcastCases };
  return Object.entries(cases).map(([name, check]) => ({
    name,
    run: async () => {
      const space = `contract:${randomBytes(6).toString('hex')}`;
      const stores: CacheStore[] = [];
      const connect = async (): Promise<StoreDriver> => {
        const store = await createStore();
        stores.push(store);
        return new StoreDriver(store, space).connect();
      };
      try {
        await check(await connect(), await connect());
      } finally {
        await Promise.all(stores.map((store) => store.close()));
      }
    },
  }));
}
