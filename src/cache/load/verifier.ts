import { setImmediate } from 'node:timers';
import type { CacheState } from '../cache-state.js';
import { firstDifference } from '../codec/first-difference.js';
import type { Key } from '../keys/key.js';
import type { SharedStorage } from '../storage/shared-storage.js';
import { isFresh } from '../storage/storage.js';
import { replayOf, runInBackground } from './background-load.js';
import { ABANDONED, type Call } from './call.js';
import type { Loader } from './loader.js';

const MAX_RUNNING = 4;
const TIMEOUT = 60_000;

/** Finds the invalidation that a user forgot, by re-running some hits and comparing. */
export class Verifier {
  private readonly running = new Set<Key>();

  constructor(
    private readonly state: CacheState,
    private readonly shared: SharedStorage,
    private readonly loader: Loader,
  ) {}

  /** Draws whether to verify this hit. A draw is skipped while too many checks are running. */
  sample(call: Call): void {
    const { running, state } = this;
    if (Math.random() >= state.config.verify || running.size >= MAX_RUNNING || running.has(call.key)) return;
    const replay = replayOf(state, call);
    running.add(call.key);
    // The caller gets its answer first, however long the method holds the thread.
    setImmediate(() => {
      void runInBackground(state, replay, TIMEOUT, () => this.check(replay.call)).then(() =>
        running.delete(call.key),
      );
    });
  }

  private async check(call: Call): Promise<void> {
    const { state, shared } = this;
    const { key } = call;
    const before = await shared.ticket();
    const cached = await shared.lookup(key);
    if (!isFresh(cached)) return;
    const actual = await this.loader.run(call);
    if (actual === ABANDONED) return;
    const { snapshot } = this.loader.prepare(call, actual);
    const path = firstDifference(
      cached.value,
      snapshot ? state.values.open(snapshot.held) : actual,
      state.values,
    );
    if (path === undefined || !(await shared.isCurrent(key, before, await shared.ticket()))) return;
    const evicted = shared.remove(key);
    state.observer.mismatch(key, call.plan.method, `result${path}`);
    await evicted;
  }
}
