import { defer, mergeMap, type Observable } from 'rxjs';
import { isThenable } from '../cache/index.js';
import type { BoundMethod } from '../decorators/binding-hook.js';
import { type DecoratedMethod, overriddenWriters } from '../decorators/decorated-methods.js';
import type { Method } from '../decorators/method-records.js';
import { runEnabled } from '../decorators/wrappers.js';
import type { Advice } from '../interceptor/advice/advice.js';
import { observeWrite } from '../interceptor/advice/observe-write.js';
import { WriteAdvice } from '../interceptor/advice/write.advice.js';
import type { CacheInterceptor } from '../interceptor/cache.interceptor.js';
import { declaredKind, kindOfResult, type ReturnKind } from '../interceptor/return-kind.js';
import type { Startup } from './startup.js';

/** One decorated method of one class in one app. All instances of the class share it. */
export class MethodBinding implements BoundMethod {
  /** Undefined until the app has started, and for good if the pointcut leaves the method out. */
  advice: Advice | undefined;
  readonly kind: ReturnKind;
  /** The bindings of the writing methods that this one overrides. */
  readonly overridden: MethodBinding[];
  readonly method: Method;
  private readonly enablesCache: boolean;

  constructor(
    readonly label: string,
    readonly decorated: DecoratedMethod,
    private readonly interceptor: CacheInterceptor,
    private readonly startup: Startup,
    isOverridden = false,
  ) {
    this.method = (decorated.joinPoint ?? decorated.site).method;
    this.overridden = (isOverridden ? [] : overriddenWriters(decorated)).map(
      (parent) => new MethodBinding(label, parent, interceptor, startup, true),
    );
    this.kind = declaredKind(decorated);
    this.enablesCache = !isOverridden && decorated.uses.some(({ decorator }) => decorator === 'EnableCache');
  }

  /** Takes its advice. `adviceFor` builds that of a method which it overrides. */
  activate(
    advice: Advice | undefined,
    adviceFor: (overridden: MethodBinding) => WriteAdvice | undefined,
  ): void {
    const { name } = this.decorated.site;
    this.advice = advice;
    if (advice instanceof WriteAdvice) advice.identity = { name, isOverridden: false };
    for (const parent of this.overridden) {
      const writing = (parent.advice = advice && adviceFor(parent));
      if (writing) writing.identity = { name, isOverridden: true };
    }
  }

  invoke(target: unknown, args: unknown[]): unknown {
    const { advice } = this;
    if (advice === undefined) return this.invokeEarly(target, args);
    return this.enablesCache
      ? this.invokeEnabled(advice, target, args)
      : this.interceptor.invoke(advice, this.method, target, args);
  }

  /** `@EnableCache` covers its own method's cache, above or below `@Cached`. */
  private invokeEnabled(advice: Advice, target: unknown, args: unknown[]): unknown {
    return runEnabled(() => this.interceptor.invoke(advice, this.method, target, args));
  }

  /** A call that comes before the options waits briefly, since it may be the one that provides them. */
  private invokeEarly(target: unknown, args: unknown[]): unknown {
    const { startup, kind } = this;
    if (startup.isOver) return this.method.apply(target, args);
    const resume = (): unknown =>
      startup.isOver ? this.invoke(target, args) : this.invokeUncached(target, args);
    if (kind === 'promise') return startup.waitBriefly().then(resume);
    if (kind !== 'observable') return this.invokeUncached(target, args);
    return defer(() => startup.waitBriefly()).pipe(mergeMap(() => resume() as Observable<unknown>));
  }

  private invokeUncached(target: unknown, args: unknown[]): unknown {
    let result: unknown;
    try {
      result = this.method.apply(target, args);
    } catch (error) {
      this.writeWhenReady(target, args, undefined);
      throw error;
    }
    if (kindOfResult(result) !== 'observable') return this.catchUp(target, args, result);
    return observeWrite(result as Observable<unknown>, {
      emitted: (last) => Promise.resolve(this.catchUp(target, args, last)),
      failed: () => Promise.resolve(this.writeWhenReady(target, args, undefined)),
    });
  }

  /** If the method writes, removes the keys of a call that ran without the cache, once that call and the cache are ready. */
  catchUp(target: unknown, args: unknown[], result: unknown): unknown {
    if (!isThenable(result)) return (this.writeWhenReady(target, args, { result }), result);
    return Promise.resolve(result).then(
      (value) => this.catchUp(target, args, value),
      (error: unknown) => (this.writeWhenReady(target, args, undefined), Promise.reject(error)),
    );
  }

  private writeWhenReady(target: unknown, args: unknown[], outcome: { result: unknown } | undefined): void {
    this.startup.afterwards(
      () => this.advice instanceof WriteAdvice && this.advice.catchUp(target, args, outcome),
    );
  }
}
