import { setImmediate } from 'node:timers';
import type { Key } from '../keys/key.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import type { Storage } from '../storage/storage.js';
import type { View } from '../storage/view.js';
import { firstDifference } from '../values/first-difference.js';
import type { BackgroundLoads } from './background-loads.js';
import { ABANDONED, type Call } from './call.js';
import type { MethodRunner } from './method-runner.js';

const MAX_RUNNING = 4;
const TIMEOUT = 60_000;

/** Finds the invalidation that a user forgot, by re-running some hits and comparing. */
export class Verifier {
  private readonly running = new Set<Key>();
  private isClosed = false;

  constructor(
    private readonly storage: Storage,
    private readonly runner: MethodRunner,
    private readonly background: BackgroundLoads,
    private readonly observer: CacheObserver,
  ) {}

  /** Draws whether to verify this hit. A draw is skipped while too many checks are running. */
  sample(view: View, call: Call): void {
    const { running, storage, background } = this;
    const { verify } = storage.config;
    if (verify === 0 || view !== storage || this.isClosed) return;
    if (Math.random() >= verify || running.size >= MAX_RUNNING || running.has(call.key)) return;
    const saved = background.save(call);
    running.add(call.key);
    // The caller gets its answer first, however long the method holds the thread.
    setImmediate(() => {
      void background.run(saved, TIMEOUT, () => this.check(saved.call)).then(() => running.delete(call.key));
    });
  }

  close(): void {
    this.isClosed = true;
  }

  private async check(call: Call): Promise<void> {
    const { storage, runner } = this;
    const { values } = storage;
    const { key } = call;
    const before = await storage.stamp();
    const cached = await storage.lookup(key);
    if (!cached.isFresh) return;
    const actual = await runner.run(call);
    if (actual === ABANDONED) return;
    const { snapshot } = runner.prepare(call, actual);
    const path = firstDifference(cached.value, snapshot ? values.open(snapshot.held) : actual, values);
    if (path === undefined || !(await storage.isUnchanged(key, before, await storage.stamp()))) return;
    const evicted = storage.remove(key);
    this.observer.mismatch(key, call.plan.method, `result${path}`);
    await evicted;
  }
}
