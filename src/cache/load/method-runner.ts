import type { CacheConfig } from '../config/cache-config.js';
import { orAfter } from '../context/timers.js';
import { CacheError } from '../errors.js';
import type { Key } from '../keys/key.js';
import type { ScopedKeys } from '../keys/scoped-keys.js';
import { ANY_TAG, encodeTags } from '../keys/tags.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import { createEntry, type Entry, isWorthStoring } from '../storage/entry.js';
import { Frame, type OuterLoad } from '../storage/frames.js';
import type { Recorder } from '../storage/recorder.js';
import { moment } from '../storage/write-log.js';
import { Emissions, resultOf } from '../values/emissions.js';
import type { Snapshot, ValueCodec } from '../values/value-codec.js';
import { ABANDONED, type Call, hasSameKey, started } from './call.js';
import { NestedReads } from './nested-reads.js';

/** In bytes. Past this, copying a result for the callers that shared its load could exhaust the heap. */
const MAX_SHARED_SIZE = 2 ** 26;

/** What can be done with a loaded value. */
export interface Prepared {
  /** Undefined if it can't be copied whole. */
  readonly snapshot: Snapshot | undefined;
  /** Undefined if it is not to be stored. */
  readonly entry: Entry | undefined;
}

export const frameOf = (load: OuterLoad | undefined): Frame | undefined =>
  load && new Frame({ loads: [load] });

const passValue = (value: unknown): unknown => value;

function rethrow(error: unknown): never {
  throw error;
}

function withDependencies(entry: Entry, { dependencies }: Recorder): Entry {
  const life = Math.min(entry.life, dependencies.expiresAt - Date.now());
  return { ...entry, life, dependencies, checkedAt: moment() };
}

/** Runs the methods of one cache, for callers and in the background, and turns their results into entries. */
export class MethodRunner {
  readonly nested = new NestedReads();
  private config!: CacheConfig;
  /** The timers of `loadTimeout`, which must not keep the process alive once the app has closed. */
  private readonly timers = new Set<NodeJS.Timeout>();

  constructor(
    private readonly keys: ScopedKeys,
    private readonly values: ValueCodec,
    private readonly codecUpTo: (maxSize: number) => ValueCodec,
    private readonly observer: CacheObserver,
    private readonly beforeLoadEnds: readonly (() => void)[],
  ) {}

  configure(config: CacheConfig): void {
    this.config = config;
  }

  /**
   * Starts the method at once, under `loadTimeout`, and counts the load. It takes what `then` would, which spares each
   * miss a promise.
   */
  run(call: Call, onValue = passValue, onError: (error: unknown) => unknown = rethrow): Promise<unknown> {
    const { key, plan, asOuter } = call;
    const startedAt = performance.now();
    const unwatch = this.watch(call);
    const frame = call.frame ?? frameOf(asOuter);
    const end = (next: (outcome: unknown) => unknown, outcome: unknown): unknown => {
      asOuter?.recorder?.close();
      frame?.close();
      unwatch?.();
      return next(outcome);
    };
    const failed = (error: unknown): unknown => {
      this.observer.loaded(key, plan.method, startedAt, true, error);
      return end(onError, error);
    };
    const succeeded = (value: unknown): unknown => {
      if (value === ABANDONED) return end(onValue, value);
      asOuter?.ended();
      try {
        if (asOuter?.recorder) for (const hook of this.beforeLoadEnds) frame?.run(hook);
      } catch (error) {
        return failed(error);
      }
      this.observer.loaded(key, plan.method, startedAt, false);
      return asOuter?.recorder?.settle()?.then(() => end(onValue, value)) ?? end(onValue, value);
    };
    let result: unknown;
    try {
      result = frame ? frame.run(() => started(this.start(call))) : this.start(call);
      if (this.config.loadTimeout < Infinity) result = this.limit(plan.method, result);
    } catch (error) {
      result = Promise.reject(error);
    }
    return Promise.resolve(result).then(succeeded, failed);
  }

  runSync(call: Call): unknown {
    const { key, plan } = call;
    const startedAt = performance.now();
    const unwatch = this.watch(call);
    const frame = frameOf(call.asOuter);
    try {
      const value = frame ? frame.run(() => this.start(call)) : this.start(call);
      call.asOuter?.ended();
      this.observer.loaded(key, plan.method, startedAt, false);
      return value;
    } catch (error) {
      this.observer.loaded(key, plan.method, startedAt, true, error);
      throw error;
    } finally {
      call.asOuter?.recorder?.close();
      frame?.close();
      unwatch?.();
    }
  }

  /** Settles as `result` does, or rejects after `loadTimeout`. */
  limit(method: string, result: unknown): Promise<unknown> {
    const { loadTimeout } = this.config;
    const timeOut = () =>
      Promise.reject(
        new CacheError('CACHE_LOAD_TIMEOUT', `${method} did not finish within ${loadTimeout} ms.`),
      );
    return orAfter(Promise.resolve(result), loadTimeout, timeOut, this.timers);
  }

  /** Takes the snapshot before any caller can change the value. It never throws. */
  prepare(call: Call, value: unknown): Prepared {
    const { key, plan, args, target } = call;
    let snapshot: Snapshot | undefined;
    let reason: string | undefined;
    try {
      reason = this.reasonNotToStore(call, value);
      snapshot = this.values.snapshot(value, plan.method);
      if (reason === undefined) {
        const tags = call.tags ?? this.lateTags(call, value);
        const entry = createEntry(
          this.config,
          snapshot,
          { args, target, result: value },
          { life: plan.life, tags, tagsBy: plan.tagsBy, cacheNullValue: plan.cacheNullValue },
        );
        return {
          snapshot,
          entry: call.asOuter?.recorder ? withDependencies(entry, call.asOuter.recorder) : entry,
        };
      }
    } catch (error) {
      if (reason === undefined) this.observer.fault(plan.method, 'the result is not cached', error);
    }
    if (reason !== undefined) this.observer.explain(plan.method, `not stored, since ${reason}`, key);
    return { snapshot, entry: undefined };
  }

  /**
   * What gives each caller that shared a load a value of its own, if the value can be copied. One that is too large to
   * store still can, which is tried only if it `isWanted`.
   */
  copierOf(value: unknown, snapshot: Snapshot | undefined, isWanted: boolean): (() => unknown) | undefined {
    if (snapshot) return () => this.values.open(snapshot.held);
    if (!isWanted) return undefined;
    try {
      const codec = this.codecUpTo(MAX_SHARED_SIZE);
      codec.configure(this.config);
      const { held } = codec.snapshot(value);
      return () => codec.open(held);
    } catch {
      return undefined;
    }
  }

  /** Whether an object among the arguments has changed so as to give another key. */
  hasKeyChanged(call: Call): boolean {
    return call.args.some((arg) => typeof arg === 'object' && arg !== null) && !hasSameKey(this.keys, call);
  }

  close(): void {
    for (const timer of this.timers) timer.unref();
  }

  private watch(call: Call): (() => void) | undefined {
    return this.config.staleIfError > 0 ? this.nested.watch(call) : undefined;
  }

  private start(call: Call): unknown {
    const { plan, args, target } = call;
    if (call.asOuter) call.asOuter.method = plan.method;
    if (plan.earlyTags) call.tags = plan.earlyTags(args, target);
    return call.run ? call.run() : plan.load(args, target);
  }

  /** Tags that come from arguments which have changed since may be the wrong ones. */
  private lateTags(call: Call, value: unknown): Key[] | undefined {
    const tags = call.plan.tags && encodeTags(call.plan.tags(call.args, call.target, resultOf(value)));
    return tags && this.hasKeyChanged(call) ? [...tags, ANY_TAG] : tags;
  }

  private reasonNotToStore(
    { plan, args, target, mayRestOnStale, asOuter }: Call,
    value: unknown,
  ): string | undefined {
    if (asOuter?.unfit) return asOuter.unfit;
    const changed = asOuter?.recorder?.findChanged();
    if (changed !== undefined) return `a write to ${changed} came while it loaded`;
    if (asOuter?.recorder && asOuter.recorder.dependencies.expiresAt <= Date.now())
      return 'an entry that it read has expired';
    if (mayRestOnStale) return 'it may rest on a stale value';
    if (!isWorthStoring(this.config, value, plan.cacheNullValue))
      return `the result is ${String(value)} and \`cacheNullValue\` is off`;
    const { postCondition } = plan;
    if (!postCondition) return undefined;
    const results = value instanceof Emissions ? value.values : [value];
    return results.every((result) => postCondition(args, target, result))
      ? undefined
      : '`postCondition` is false';
  }
}
