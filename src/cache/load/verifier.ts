import { setImmediate } from 'node:timers';
import { CacheError } from '../errors.js';
import type { Key } from '../keys/key.js';
import { unwrapKey } from '../keys/key-encoder.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import { describeKey } from '../observe/describe-key.js';
import type { Storage } from '../storage/storage.js';
import { sharedViewOf, type View } from '../storage/view.js';
import { firstDifference } from '../values/first-difference.js';
import type { BackgroundLoads, SavedCall } from './background-loads.js';
import { ABANDONED, type Call } from './call.js';
import type { MethodRunner } from './method-runner.js';
import { isOutage } from './stale-fallback.js';

const MAX_RUNNING = 4;
const TIMEOUT = 60_000;

interface Difference {
  readonly path: string;
  /** The class of the error that the source answered with. Its message may hold data, so it is left out. */
  readonly thrown?: string;
}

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
    if (verify === 0 || sharedViewOf(view) !== storage || this.isClosed) return;
    if (Math.random() >= verify || running.size >= MAX_RUNNING || running.has(call.key)) return;
    const saved = background.save(call);
    running.add(call.key);
    // The caller gets its answer first, however long the method holds the thread.
    setImmediate(() => {
      void background.run(saved, TIMEOUT, () => this.check(saved)).then(() => running.delete(call.key));
    });
  }

  close(): void {
    this.isClosed = true;
  }

  private async check(saved: SavedCall): Promise<void> {
    const { storage } = this;
    const { key, plan } = saved.call;
    // The method may change its arguments.
    const shownKey = this.showKey(saved);
    const before = await storage.stamp();
    const cached = await storage.lookup(key, saved.call);
    if (!cached.isFresh) return;
    const difference = await this.compare(saved.call, cached.value);
    if (!difference) return;
    const after = await storage.stamp();
    if (!(await storage.isUnchanged(key, before, after))) return;
    if (cached.basis && !(await storage.standsSince(cached.basis, before, after))) return;
    const evicted = storage.remove(key);
    this.observer.mismatch(key, shownKey, plan.method, `result${difference.path}`, difference.thrown);
    await evicted;
  }

  /** Runs the method, and rejects if the source is out. */
  private async compare(call: Call, cached: unknown): Promise<Difference | undefined> {
    const { runner } = this;
    const { values, config } = this.storage;
    let actual: unknown;
    try {
      actual = await runner.run(call);
    } catch (error) {
      // Our own errors, such as that of `loadTimeout`, say nothing about the source's data.
      if (error instanceof CacheError || isOutage(config, error)) throw error;
      return { path: '', thrown: (Object(error) as object).constructor?.name || 'an error' };
    }
    if (actual === ABANDONED) return undefined;
    const { snapshot } = runner.prepare(call, actual);
    const copy = snapshot ? values.open(snapshot.held) : actual;
    const path = firstDifference(cached, copy, values, config.verifyIgnore);
    return path === undefined ? undefined : { path };
  }

  /** What a `keyConvertor` leaves out of a key may be secret, so its text is shown. */
  private showKey({ call: { plan, args, target }, scope }: SavedCall): string {
    const { keyConvertor } = this.storage.config;
    const given = unwrapKey(plan.keyOf(args, target));
    const key = describeKey(typeof keyConvertor === 'function' ? keyConvertor(given) : given);
    return scope === undefined ? key : `${key} in scope ${describeKey(scope)}`;
  }
}
