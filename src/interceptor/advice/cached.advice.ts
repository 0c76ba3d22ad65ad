import type { CallHandler } from '@nestjs/common';
import { defer, from, isObservable, Observable } from 'rxjs';
import {
  ABANDONED,
  CacheError,
  type Call,
  type EarlyLoad,
  type Key,
  type LoadPlan,
  type NamedCache,
  started,
} from '../../cache/index.js';
import type { Method } from '../../decorators/method-records.js';
import { kindOfResult, type ReturnKind } from '../return-kind.js';
import type { Advice } from './advice.js';
import { EmissionRecorder } from './emission-recorder.js';
import { observeCached } from './observe-cached.js';
import {
  addReader,
  canonicalKeyOf,
  givenKeyOf,
  noteUncached,
  planOf,
  readKeyOf,
  type ReadRules,
  reportFailedExpression,
} from './read-keys.js';
import { closeIfNeverSubscribed } from './subscribe-in-frames.js';

/** `@Cached`. */
export class CachedAdvice implements Advice {
  private readonly plan: LoadPlan;
  private readonly isDeclared: boolean;
  /** A hit needs nothing of the call but its key. */
  private readonly isPlain: boolean;
  /** Why a method that turned out synchronous can't be cached. */
  private obstacle: CacheError | undefined;
  /** What a synchronous method returned in place of a plain value, on its way past the cache. */
  private stray: unknown;

  constructor(
    private readonly cache: NamedCache,
    private readonly rules: ReadRules,
    private readonly method: Method,
    public kind: ReturnKind,
    /** Moves the cache into the process, and gives what stands in the way, if anything. */
    private readonly makeSynchronous: () => string | undefined,
  ) {
    this.isDeclared = kind !== 'unknown';
    this.isPlain = !rules.condition && !rules.refresh;
    this.plan = planOf(rules, (args, target) => this.load(target, args));
    addReader(cache, rules, this.plan);
  }

  call(target: unknown, args: unknown[]): unknown {
    const { cache, rules } = this;
    if (!this.isPlain || this.kind !== 'promise' || !cache.hasShortcut) {
      return this.callWith(readKeyOf(cache, rules, target, args), target, args);
    }
    let given: unknown;
    try {
      given = givenKeyOf(rules, args, target);
    } catch (error) {
      return this.callWith(reportFailedExpression(cache, rules, error), target, args);
    }
    return cache.hitByShortcut(given) ?? this.callWith(canonicalKeyOf(cache, rules, given), target, args);
  }

  observe(target: unknown, args: unknown[], next: CallHandler): Observable<unknown> {
    return new Observable((subscriber) => {
      const key = readKeyOf(this.cache, this.rules, target, args);
      if (key === undefined) {
        noteUncached(this.cache, this.plan, target, args);
        return next.handle().subscribe(subscriber);
      }
      const checked = { handle: () => this.asObservable(next.handle()) };
      return observeCached(this.cache, { key, plan: this.plan, args, target }, checked, subscriber);
    });
  }

  private callWith(key: Key | undefined, target: unknown, args: unknown[]): unknown {
    if (key === undefined) {
      noteUncached(this.cache, this.plan, target, args);
      return this.method.apply(target, args);
    }
    if (this.kind === 'promise') return this.cache.computeIfAbsent(key, this.plan, args, target);
    return this.kind === 'value' ? this.callSync(key, target, args) : this.callFirst(key, target, args);
  }

  private callSync(
    key: Key,
    target: unknown,
    args: unknown[],
    early?: Pick<Call, 'run' | 'asOuter'>,
  ): unknown {
    if (this.obstacle) {
      this.cache.observer.fault(this.rules.method, 'the call is not cached', this.obstacle);
      noteUncached(this.cache, this.plan, target, args);
      return early?.run ? early.run() : this.method.apply(target, args);
    }
    const value = this.cache.computeSync(key, this.plan, args, target, early);
    if (value !== ABANDONED) return value;
    const { stray } = this;
    this.stray = undefined;
    return stray;
  }

  /** Only running the method shows what it returns, so its first call reads nothing from the cache. */
  private callFirst(key: Key, target: unknown, args: unknown[]): unknown {
    const { cache } = this;
    const load = cache.beginEarlyLoad(key);
    const { stamp, frame } = load;
    let result: unknown;
    try {
      result = frame.run(() => started(this.method.apply(target, args)));
    } catch (error) {
      frame.close();
      noteUncached(cache, this.plan, target, args);
      throw error;
    }
    this.kind = kindOfResult(result);
    if (this.kind === 'promise')
      return cache.adoptLoad({ key, plan: this.plan, args, target, run: () => result }, load);
    if (this.kind === 'observable')
      return this.observeFirst({ key, plan: this.plan, args, target }, result as Observable<unknown>, load);

    frame.close();
    const wasWritten = cache.storage.log.changed(key, stamp.local);
    const problem = cache.storage.remote && this.makeSynchronous();
    if (problem) this.obstacle = new CacheError('CACHE_RETURN_KIND', problem);
    if (!wasWritten) this.callSync(key, target, args, { run: () => result, asOuter: load.asOuter });
    else load.dependants?.preventStoring('a write came while it loaded');
    return result;
  }

  /** The first subscriber gets `source`, which is as old as `load`. Later ones are like any other call. */
  private observeFirst(call: Call, source: Observable<unknown>, load: EarlyLoad): Observable<unknown> {
    const { target, args } = call;
    const later = this.observe(target, args, {
      handle: () => this.method.apply(target, args) as Observable<unknown>,
    });
    let subscribers = 0;
    const first = new Observable((subscriber) =>
      subscribers++ > 0
        ? later.subscribe(subscriber)
        : observeCached(this.cache, call, { handle: () => source }, subscriber, load),
    );
    return closeIfNeverSubscribed(load.frame, first);
  }

  private asObservable(result: unknown): Observable<unknown> {
    if (isObservable(result)) return result;
    this.reportStray(result);
    return from(Promise.resolve(result));
  }

  private reportStray(result: unknown): void {
    const message = `it returned a result of kind ${kindOfResult(result)}, and is cached as kind ${this.kind}. Make it return one kind, such as by \`async\`.`;
    this.cache.observer.fault(
      this.rules.method,
      'its kind of result varies',
      new CacheError('CACHE_RETURN_KIND', message),
    );
  }

  private load(target: unknown, args: unknown[]): unknown {
    if (this.kind === 'observable') {
      const source = defer(() => this.asObservable(this.method.apply(target, args)));
      return new EmissionRecorder(this.cache, this.rules.method, source, () => false).recorded;
    }
    const result = this.method.apply(target, args);
    if (this.kind === 'promise' && this.isDeclared) return result;
    if (kindOfResult(result) === this.kind) return result;
    this.reportStray(result);
    if (this.kind === 'promise') return result;
    this.stray = result;
    return ABANDONED;
  }
}
