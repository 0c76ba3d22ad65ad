import { AsyncResource } from 'node:async_hooks';
import type { CallHandler } from '@nestjs/common';
import { defer, mergeMap, type Observable, of } from 'rxjs';
import { type CacheManagerImpl, type MaybePromise, type Stamp, WriteSet } from '../../cache/index.js';
import type { Method } from '../../decorators/method-records.js';
import { kindOfResult, type ReturnKind } from '../return-kind.js';
import type { Advice } from './advice.js';
import { observeWrite } from './observe-write.js';
import type { FinishStep, WriteStep } from './write-step.js';

type Stamps = readonly (Stamp | undefined)[];

function collect(steps: readonly FinishStep[], result: unknown, stamps: Stamps): WriteSet {
  const writes = new WriteSet();
  steps.forEach((finish, index) => finish(result, writes, stamps[index]));
  return writes;
}

/** All `@CacheUpdate` and `@CacheInvalidate` of one method. `steps` lists the invalidations first. */
export class WriteAdvice implements Advice {
  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly steps: readonly WriteStep[],
    private readonly method: Method,
    public kind: ReturnKind,
  ) {}

  call(target: unknown, args: unknown[]): unknown {
    const steps = this.begin(target, args);
    if (this.kind === 'promise') return this.callAsync(target, args, steps);

    const stamps = this.steps.map((step) => step.storesInto()?.view().stampSync());
    const result = this.method.apply(target, args);
    const kind = kindOfResult(result);
    // A method that may return either keeps starting at once, so its caller always gets what it returned.
    if (kind === 'observable') return this.write(result as Observable<unknown>, steps, stamps);
    if (kind === 'promise') return this.finishAsync(result, steps, stamps).finally(() => void this.prepare());
    void this.manager.applyInBackground(collect(steps, result, stamps)).then(() => this.prepare());
    return result;
  }

  observe(target: unknown, args: unknown[], next: CallHandler): Observable<unknown> {
    return defer(() => {
      const steps = this.begin(target, args);
      const stamps = this.stamps();
      const ready = 'then' in stamps ? defer(() => stamps) : of(stamps);
      return ready.pipe(mergeMap((taken) => this.write(next.handle(), steps, taken)));
    });
  }

  /** Gets stamps for the next call of a method that can't wait for them. */
  async prepare(): Promise<void> {
    if (this.kind === 'promise' || this.kind === 'observable') return;
    for (const step of this.steps) await step.storesInto()?.storage.stamp();
  }

  /** Removes the keys of a call that ran before the cache was ready. */
  catchUp(target: unknown, args: unknown[], result: unknown): Promise<unknown> {
    return this.manager.applyInBackground(collect(this.begin(target, args), result, []));
  }

  private begin(target: unknown, args: unknown[]): FinishStep[] {
    return this.steps.map((step) => step.begin(args, target));
  }

  private stamps(): MaybePromise<Stamps> {
    const stamps = this.steps.map((step) => step.storesInto()?.view().stamp());
    return stamps.some((stamp) => stamp && 'then' in stamp)
      ? Promise.all(stamps.map(async (stamp) => stamp))
      : (stamps as Stamps);
  }

  private async callAsync(target: unknown, args: unknown[], steps: FinishStep[]): Promise<unknown> {
    const pending = this.stamps();
    const stamps = 'then' in pending ? await pending : pending;
    return this.finishAsync(this.method.apply(target, args), steps, stamps);
  }

  private async finishAsync(running: unknown, steps: FinishStep[], stamps: Stamps): Promise<unknown> {
    const result = await running;
    await this.manager.apply(collect(steps, result, stamps));
    return result;
  }

  private write(source: Observable<unknown>, steps: FinishStep[], stamps: Stamps): Observable<unknown> {
    // Emissions may come in another async context, and the writes belong to the caller's transaction and scope.
    const apply = AsyncResource.bind((result: unknown, isDone: boolean) =>
      this.manager.apply(collect(steps, result, isDone ? stamps : [])),
    );
    return observeWrite(source, apply);
  }
}
