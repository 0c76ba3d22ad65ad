import type { INestApplicationContext } from '@nestjs/common';
import type { CacheRuntime } from '../../cache/cache-runtime.js';
import { Counters } from '../../cache/observe/stats.js';
import { RUNTIME } from '../../module/tokens.js';

/**
 * Clears every cache of an app or a testing module, in all areas and scopes, and sets its statistics to zero.
 * Refresh tasks end, and a load that is under way is not stored. Locks from `tryLock` stay with their holders.
 */
export async function resetCaches(app: Pick<INestApplicationContext, 'get'>): Promise<void> {
  const runtime = app.get<CacheRuntime>(RUNTIME, { strict: false });
  const { engines } = runtime.registry;
  await Promise.all(engines.map(({ name, area }) => runtime.getCache(name, area).clear()));
  for (const { state } of engines) Object.assign(state.observer.counters, new Counters());
}
