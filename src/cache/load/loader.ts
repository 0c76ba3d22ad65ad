import { orAfter } from '../background.js';
import type { CacheState } from '../cache-state.js';
import { Emissions, resultOf } from '../codec/emissions.js';
import type { Snapshot } from '../codec/value-codec.js';
import { CacheError } from '../errors.js';
import type { Key } from '../keys/key.js';
import { ANY_TAG, encodeTags } from '../keys/tags.js';
import type { Item } from '../storage/storage.js';
import { ABANDONED, type Call, hasDrifted } from './call.js';

/** What can be done with a loaded value. */
export interface Prepared {
  /** Undefined if it can't be copied faithfully. */
  readonly snapshot: Snapshot | undefined;
  /** Undefined if it is not to be stored. */
  readonly item: Item | undefined;
}

export const loadTimedOut = (method: string, ms: number): CacheError =>
  new CacheError('CACHE_LOAD_TIMEOUT', `${method} did not finish within ${ms} ms.`);

/** Runs methods for one cache, and decides what of their results is stored. */
export class Loader {
  constructor(private readonly state: CacheState) {}

  /** Starts the method at once, under `loadTimeout`, and counts the load. */
  async run(call: Call): Promise<unknown> {
    const { key, plan } = call;
    const { observer, config } = this.state;
    const startedAt = performance.now();
    const unwatch = this.watch(call);
    try {
      const result = this.start(call);
      const value = await (config.loadTimeout === Infinity ? result : this.limit(result, call));
      if (value !== ABANDONED) observer.loaded(key, plan.method, startedAt, false);
      return value;
    } catch (error) {
      observer.loaded(key, plan.method, startedAt, true, error);
      throw error;
    } finally {
      unwatch?.();
    }
  }

  runNow(call: Call): unknown {
    const { key, plan } = call;
    const startedAt = performance.now();
    const unwatch = this.watch(call);
    try {
      const value = this.start(call);
      this.state.observer.loaded(key, plan.method, startedAt, false);
      return value;
    } catch (error) {
      this.state.observer.loaded(key, plan.method, startedAt, true, error);
      throw error;
    } finally {
      unwatch?.();
    }
  }

  /** Takes the snapshot before any caller can change the value. It never throws. */
  prepare(call: Call, value: unknown): Prepared {
    const { state } = this;
    const { key, plan, args, target } = call;
    let snapshot: Snapshot | undefined;
    let objection: string | undefined;
    try {
      objection = this.objectionTo(call, value);
      snapshot = state.values.snapshot(value);
      if (objection === undefined) {
        const tags = call.tags ?? this.lateTags(call, value);
        return { snapshot, item: state.itemOf(snapshot, { args, target, result: value }, plan.life, tags) };
      }
    } catch (error) {
      if (objection === undefined) state.observer.fault(plan.method, 'the result is not cached', error);
    }
    if (objection !== undefined) state.observer.explain(plan.method, `not stored, since ${objection}`, key);
    return { snapshot, item: undefined };
  }

  private watch(call: Call): (() => void) | undefined {
    return this.state.config.staleIfError > 0 ? this.state.nested.watch(call) : undefined;
  }

  private start(call: Call): unknown {
    const { plan, args, target } = call;
    if (plan.earlyTags) call.tags = plan.earlyTags(args, target);
    return call.run ? call.run() : plan.load(args, target);
  }

  /** Tags that come from arguments which have changed since may be the wrong ones. */
  private lateTags(call: Call, value: unknown): Key[] | undefined {
    const tags = call.plan.tags && encodeTags(call.plan.tags(call.args, call.target, resultOf(value)));
    return tags && hasDrifted(this.state, call) ? [...tags, ANY_TAG] : tags;
  }

  private objectionTo({ plan, args, target, mayRestOnStale }: Call, value: unknown): string | undefined {
    if (mayRestOnStale) return 'it may rest on a stale value';
    if (!this.state.accepts(value)) return `the result is ${String(value)} and \`cacheNullValue\` is off`;
    const { postCondition } = plan;
    if (!postCondition) return undefined;
    const results = value instanceof Emissions ? value.values : [value];
    return results.every((result) => postCondition(args, target, result))
      ? undefined
      : '`postCondition` is false';
  }

  private limit(result: unknown, { plan }: Call): Promise<unknown> {
    const { loadTimeout } = this.state.config;
    return orAfter(
      Promise.resolve(result),
      loadTimeout,
      () => Promise.reject(loadTimedOut(plan.method, loadTimeout)),
      this.state.loadTimers,
    );
  }
}
