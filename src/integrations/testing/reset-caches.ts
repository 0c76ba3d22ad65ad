import type { INestApplicationContext } from '@nestjs/common';
import type { CacheManagerImpl } from '../../cache/index.js';
import { MANAGER } from '../../module/tokens.js';

/**
 * Clears every cache of an app or a testing module, in all areas and scopes, and sets its statistics to zero.
 * Refresh tasks end, and a load that is under way is not stored. Locks from `tryLock` stay with their holders.
 *
 * @example
 * const app = await Test.createTestingModule({ imports: [AppModule, CacheTestingModule] }).compile();
 * afterEach(() => resetCaches(app));
 */
export async function resetCaches(app: Pick<INestApplicationContext, 'get'>): Promise<void> {
  const manager = app.get<CacheManagerImpl>(MANAGER, { strict: false });
  await Promise.all(manager.caches.all.map(({ name, area }) => manager.getCache(name, area).clear()));
  for (const { observer } of manager.caches.all) observer.resetStats();
}
