import type { CacheType } from 'nestjs-method-cache';
import { areas } from './concerns/areas.js';
import { batches } from './concerns/batches.js';
import { cacheApi } from './concerns/cache-api.js';
import { cacheModes } from './concerns/cache-modes.js';
import { cached } from './concerns/cached.js';
import { computeOptions } from './concerns/compute-options.js';
import { databaseTransactions } from './concerns/database-transactions.js';
import { deploys } from './concerns/deploys.js';
import { expiry } from './concerns/expiry.js';
import { failedWriters } from './concerns/failed-writers.js';
import { invalidation } from './concerns/invalidation.js';
import { localSync } from './concerns/local-sync.js';
import { locks } from './concerns/locks.js';
import { manager } from './concerns/manager.js';
import { overlappingWrites } from './concerns/overlapping-writes.js';
import { protection } from './concerns/protection.js';
import { readBack } from './concerns/read-back.js';
import { refresh } from './concerns/refresh.js';
import { requestCopy } from './concerns/request-copy.js';
import { scopes } from './concerns/scopes.js';
import { signals } from './concerns/signals.js';
import { staleFallback } from './concerns/stale-fallback.js';
import { switches } from './concerns/switches.js';
import { tags } from './concerns/tags.js';
import { trackedEntries } from './concerns/tracked-entries.js';
import { tracking } from './concerns/tracking.js';
import { transactions } from './concerns/transactions.js';
import { updates } from './concerns/updates.js';
import { verify } from './concerns/verify.js';
import { writesDuringLoads } from './concerns/writes-during-loads.js';
import type { Backend } from './harness/backend.js';
import { createBench } from './harness/bench.js';

const CONCERNS = {
  'the Cache API': cacheApi,
  "computeIfAbsent's own options": computeOptions,
  locks,
  CacheManager: manager,
  '@Cached': cached,
  '@CacheUpdate': updates,
  '@CacheInvalidate': invalidation,
  '@CachedBatch': batches,
  '@CacheRefresh': refresh,
  'shared loads': protection,
  expiry,
  tags,
  'stale fallback': staleFallback,
  keyScope: scopes,
  requestCopy,
  verify,
  areas,
  switches,
  'two apps': localSync,
  'a write during a load': writesDuringLoads,
  'overlapping writes': overlappingWrites,
  transactions,
  "a database's own transactions": databaseTransactions,
  'a writer that reads back': readBack,
  invalidateOnError: failedWriters,
  deploys,
  signals,
  'a tracked page': tracking,
  'a tracked entry': trackedEntries,
  'bypassCache, refreshCache and inspect': cacheModes,
};

/** Declares what every cache type must do on every store. To run it on another store, pass its `Backend`. */
export function describeContract(backend: Backend, cacheTypes: CacheType[]) {
  describe.each(cacheTypes)('%s', (cacheType) => {
    const bench = createBench(backend, cacheType);
    for (const [title, declare] of Object.entries(CONCERNS)) describe(title, () => declare(bench));
  });
}
