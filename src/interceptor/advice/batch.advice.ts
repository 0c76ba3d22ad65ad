import { isMap, isSet } from 'node:util/types';
import type { CallHandler } from '@nestjs/common';
import type { Observable } from 'rxjs';
import {
  alignResults,
  BackgroundBatches,
  CacheError,
  Dependants,
  distinctIds,
  type LoadPlan,
  type NamedCache,
} from '../../cache/index.js';
import type { Method } from '../../decorators/method-records.js';
import type { Advice } from './advice.js';
import { addReader, noteUncached, planOf, readKeyOf, type ReadRules } from './read-keys.js';

export interface BatchRules extends ReadRules {
  readonly idOf: ((item: unknown) => unknown) | undefined;
  readonly idsIndex: number;
  /** What the method returns, if its decorator and its text leave no doubt. */
  readonly shape: 'list' | 'map' | undefined;
}

/** `@CachedBatch`. */
export class BatchAdvice implements Advice {
  readonly kind = 'promise';
  private readonly plan: LoadPlan;
  private shape: BatchRules['shape'];
  /** Whether callers pass the ids as a `Set`, which the method then gets too. */
  private takesSet = false;

  constructor(
    private readonly cache: NamedCache,
    private readonly rules: BatchRules,
    private readonly method: Method,
  ) {
    this.shape = rules.shape;
    const { idsIndex } = rules;
    const batches = new BackgroundBatches(cache.keys);
    const load: LoadPlan['load'] = (args, target) =>
      batches.load(args[idsIndex], [target, ...args.toSpliced(idsIndex, 1)], (ids) =>
        this.fetch(target, args, ids),
      );
    this.plan = { ...planOf(rules, load), isBatch: true };
    addReader(cache, rules, this.plan);
  }

  call(target: unknown, args: unknown[]): unknown {
    const { cache, rules } = this;
    const ids = args[rules.idsIndex];
    const reason = cache.bypassReason();
    if (reason !== undefined) {
      cache.observer.explain(rules.method, `not cached, since ${reason}`);
    } else if (!Array.isArray(ids) && !isSet(ids)) {
      const error = new CacheError(
        'CACHE_INVALID_KEY',
        `argument ${rules.idsIndex} is not a list of ids. Check \`idsIndex\`.`,
      );
      cache.observer.fault(rules.method, 'the call is not cached', error);
    } else {
      this.takesSet = isSet(ids);
      return this.load(target, args, distinctIds(cache.keys, ids));
    }
    if (Dependants.around()) this.noteUncachedIds(target, args);
    return this.method.apply(target, args);
  }

  observe(_target: unknown, _args: unknown[], next: CallHandler): Observable<unknown> {
    return next.handle();
  }

  private noteUncachedIds(target: unknown, args: unknown[]): void {
    const { idsIndex } = this.rules;
    const ids = args[idsIndex];
    if (!Array.isArray(ids) && !isSet(ids))
      return Dependants.around()!.addKey(this.cache.storage.source, undefined);
    for (const id of ids) noteUncached(this.cache, this.plan, target, args.with(idsIndex, id));
  }

  private async load(target: unknown, args: unknown[], ids: unknown[]): Promise<unknown> {
    const { cache, rules } = this;
    const members = ids.map((id) => {
      const own = args.with(rules.idsIndex, id);
      const key = readKeyOf(cache, rules, target, own);
      if (key === undefined) noteUncached(cache, this.plan, target, own);
      return { id, args: own, key };
    });
    const values = await cache.computeBatch(members, this.plan, target, (missing) =>
      this.fetch(
        target,
        args,
        missing.map(({ id }) => id),
      ),
    );
    // Every id hit, and only the method can show whether to give a list or a Map.
    if (!this.shape) await this.fetch(target, args, ids.slice(0, 1));
    if (this.shape === 'list') return values.filter((value) => value !== null && value !== undefined);
    return new Map(
      ids.map((id, index) => [id, values[index]] as const).filter(([, value]) => value !== undefined),
    );
  }

  /** An id that a list lacks counts as null, which is what a lookup of that one id usually gives. */
  private async fetch(target: unknown, args: unknown[], ids: unknown[]): Promise<unknown[]> {
    const { keys, observer } = this.cache;
    const { method, idOf, idsIndex } = this.rules;
    const result = await this.method.apply(
      target,
      args.with(idsIndex, this.takesSet ? new Set(ids) : [...ids]),
    );
    if (isMap(result)) {
      this.shape = 'map';
      return alignResults(keys, observer, method, ids, result, undefined);
    }
    if (!Array.isArray(result) || !idOf) {
      throw new CacheError(
        'CACHE_RETURN_KIND',
        `${method} must give a Map, or a list together with the option \`id\` of @CachedBatch.`,
      );
    }
    this.shape = 'list';
    const items = (result as unknown[]).filter((item) => item !== null && item !== undefined);
    return alignResults(
      keys,
      observer,
      method,
      ids,
      items.map((item) => [idOf(item), item]),
      null,
    );
  }
}
