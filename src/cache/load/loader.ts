import { orAfter } from '../background.js';
import type { CacheState } from '../cache-state.js';
import { Emissions, resultOf } from '../codec/emissions.js';
import type { Snapshot } from '../codec/value-codec.js';
import { CacheError } from '../errors.js';
import { encodeTags } from '../keys/tags.js';
import type { Item } from '../storage/storage.js';
import { ABANDONED, type Call } from './call.js';

/** What can be done with a loaded value. */
export interface Prepared {
  /** Undefined if it can't be copied faithfully. */
  readonly snapshot: Snapshot | undefined;
  /** Undefined if it is not to be stored. */
  readonly item: Item | undefined;
}

/** Runs methods for one cache, and decides what of their results is stored. */
export class Loader {
  constructor(private readonly state: CacheState) {}

  /** Starts the method at once, under `loadTimeout`, and counts the load. */
  async run(call: Call): Promise<unknown> {
    const { key, plan } = call;
    const { observer, config } = this.state;
    const startedAt = performance.now();
    try {
      const result = call.run ? call.run() : plan.load(call.args, call.target);
      const value = await (config.loadTimeout === Infinity ? result : this.limit(result, call));
      if (value !== ABANDONED) observer.loaded(key, plan.method, startedAt, false);
      return value;
    } catch (error) {
      observer.loaded(key, plan.method, startedAt, true, error);
      throw error;
    }
  }

  runNow(call: Call): unknown {
    const { key, plan } = call;
    const startedAt = performance.now();
    try {
      const value = call.run ? call.run() : plan.load(call.args, call.target);
      this.state.observer.loaded(key, plan.method, startedAt, false);
      return value;
    } catch (error) {
      this.state.observer.loaded(key, plan.method, startedAt, true, error);
      throw error;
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
        const tags = plan.tags && encodeTags(plan.tags(args, target, resultOf(value)));
        return { snapshot, item: state.itemOf(snapshot, { args, target, result: value }, plan.life, tags) };
      }
    } catch (error) {
      if (objection === undefined) state.observer.fault(plan.method, 'the result is not cached', error);
    }
    if (objection !== undefined) state.observer.explain(plan.method, `not stored, since ${objection}`, key);
    return { snapshot, item: undefined };
  }

  private objectionTo({ plan, args, target }: Call, value: unknown): string | undefined {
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
    return orAfter(Promise.resolve(result), loadTimeout, () =>
      Promise.reject(
        new CacheError('CACHE_LOAD_TIMEOUT', `${plan.method} did not finish within ${loadTimeout} ms.`),
      ),
    );
  }
}
