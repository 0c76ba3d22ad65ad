import { AsyncResource } from 'node:async_hooks';
import type { CallHandler } from '@nestjs/common';
import { defer, mergeMap, type Observable, of } from 'rxjs';
import {
  type CacheManagerImpl,
  type Frame,
  isThenable,
  type MaybePromise,
  started,
  type WriteSet,
} from '../../cache/index.js';
import type { Method } from '../../decorators/method-records.js';
import { kindOfResult, type ReturnKind } from '../return-kind.js';
import type { Advice } from './advice.js';
import { observeWrite } from './observe-write.js';
import { subscribeInFrames } from './subscribe-in-frames.js';
import type { WriteStep } from './write-step.js';
import { type Stamps, WritingCall, type WritingMethod } from './writing-call.js';

/** Goes on at once if none of the values is a promise. */
function onceAll<T, R>(values: MaybePromise<T>[], next: (values: T[]) => MaybePromise<R>): MaybePromise<R> {
  return values.some(isThenable) ? Promise.all(values).then(next) : next(values as T[]);
}

/** All `@CacheUpdate` and `@CacheInvalidate` of one method. `steps` lists the invalidations first. */
export class WriteAdvice implements Advice {
  /** Which method it is, once it is bound. */
  identity: WritingMethod | undefined;

  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly steps: readonly WriteStep[],
    private readonly method: Method,
    public kind: ReturnKind,
  ) {}

  call(target: unknown, args: unknown[]): unknown {
    const call = this.begin(target, args);
    if (this.kind === 'promise') return this.callAsync(call, target, args);

    const stamps = this.steps.map((step) => step.storesInto()?.view().stampSync());
    call.loads = this.steps.flatMap(
      (step, index) => step.storesInto()?.updates.beginSync(undefined, stamps[index]!) ?? [],
    );
    const frame = call.openFrame();
    let result: unknown;
    try {
      result = frame.run(() => started(this.method.apply(target, args)));
    } catch (error) {
      this.applyInBackground(call.failed());
      frame.close();
      throw error;
    }
    const kind = kindOfResult(result);
    // A method that may return either keeps starting at once, so its caller always gets what it returned.
    if (kind === 'observable')
      return subscribeInFrames(
        frame,
        () => call.openFrame(),
        this.write(call, () => result, stamps),
      );
    if (kind === 'promise')
      return this.finishAsync(call, frame, () => result, stamps).finally(() => void this.prepare());
    this.applyInBackground(call.succeeded(result, stamps));
    frame.close();
    return result;
  }

  observe(target: unknown, args: unknown[], next: CallHandler): Observable<unknown> {
    return defer(() => {
      const call = this.begin(target, args);
      const stamps = this.beginUpdates(call);
      const ready = 'then' in stamps ? defer(() => stamps) : of(stamps);
      const run = (taken: Stamps) =>
        subscribeInFrames(
          undefined,
          () => call.openFrame(),
          this.write(call, () => next.handle(), taken),
        );
      return ready.pipe(mergeMap(run));
    });
  }

  /** Gets stamps for the next call of a method that can't wait for them. */
  async prepare(): Promise<void> {
    if (this.kind === 'promise' || this.kind === 'observable') return;
    for (const step of this.steps) await step.storesInto()?.storage.stamp();
  }

  /** Removes the keys of a call that ran before the cache was ready. Without an outcome, it threw. */
  catchUp(target: unknown, args: unknown[], outcome: { result: unknown } | undefined): void {
    const call = this.begin(target, args);
    this.applyInBackground(outcome ? call.succeeded(outcome.result, []) : call.failed());
  }

  private begin(target: unknown, args: unknown[]): WritingCall {
    return new WritingCall(this.steps, this.identity, target, args);
  }

  /** Takes a stamp for each update, and readies the call for reading other caches. */
  private beginUpdates(call: WritingCall): MaybePromise<Stamps> {
    const caches = this.steps.map((step) => step.storesInto());
    return onceAll(
      caches.map((cache) => cache?.view().stamp()),
      (stamps) =>
        onceAll(
          caches.map((cache, index) => cache?.updates.begin(undefined, stamps[index]!)),
          (loads) => {
            call.loads = loads.filter((load) => load !== undefined);
            return stamps;
          },
        ),
    );
  }

  private applyInBackground(writes: WriteSet): void {
    if (!writes.isEmpty) void this.manager.applyInBackground(writes).then(() => this.prepare());
  }

  private async callAsync(call: WritingCall, target: unknown, args: unknown[]): Promise<unknown> {
    const pending = this.beginUpdates(call);
    const stamps = 'then' in pending ? await pending : pending;
    return this.finishAsync(call, call.openFrame(), () => this.method.apply(target, args), stamps);
  }

  private async finishAsync(
    call: WritingCall,
    frame: Frame,
    run: () => unknown,
    stamps: Stamps,
  ): Promise<unknown> {
    let writes: WriteSet | undefined;
    try {
      const result = await frame.run(() => started(run()));
      writes = call.succeeded(result, stamps);
      return result;
    } finally {
      await this.manager.apply(writes ?? call.failed());
      frame.close();
    }
  }

  private write(call: WritingCall, source: () => unknown, stamps: Stamps): Observable<unknown> {
    // Emissions may come in another async context, and the writes belong to the caller's transaction and scope.
    const apply = AsyncResource.bind((collect: () => WriteSet) => this.manager.apply(collect()));
    return observeWrite(defer(source as () => Observable<unknown>), {
      emitted: (result, isDone) => apply(() => call.succeeded(result, isDone ? stamps : [])),
      failed: () => apply(() => call.failed()),
    });
  }
}
