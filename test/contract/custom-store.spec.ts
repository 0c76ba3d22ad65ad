import { MemoryServer, MemoryStore } from '../support/memory-store.js';
import { trackedEntries } from './concerns/tracked-entries.js';
import { tracking } from './concerns/tracking.js';
import { createBench } from './harness/bench.js';

let server: MemoryServer;
beforeEach(() => void (server = new MemoryServer()));

const backend = {
  storeClass: MemoryStore,
  isCustom: true,
  connection: () => ({ store: new MemoryStore(server) }),
};

describe.each(['LOCAL', 'REMOTE', 'BOTH'] as const)('tracking on a custom store: %s', (cacheType) => {
  const bench = createBench(backend, cacheType);
  tracking(bench);
  trackedEntries(bench);
});
