import { AsyncResource } from 'node:async_hooks';
import type { CallHandler } from '@nestjs/common';
import { defer, mergeMap, type Observable, of } from 'rxjs';
import type { CacheRuntime } from '../../cache/cache-runtime.js';
import type { MaybePromise, Ticket } from '../../cache/storage/storage.js';
import { WriteSet } from '../../cache/write-set.js';
import type { Method } from '../../decorators/method-records.js';
import { kindOfResult, type ReturnKind } from '../return-kind.js';
import type { Advice } from './advice.js';
import { observeWrite } from './observe-write.js';
import type { FinishStep, WriteStep } from './write-step.js';

type Tickets = readonly (Ticket | undefined)[];

function collect(steps: readonly FinishStep[], result: unknown, tickets: Tickets): WriteSet {
  const writes = new WriteSet();
  steps.forEach((finish, index) => finish(result, writes, tickets[index]));
  return writes;
}

/** All `@CacheUpdate` and `@CacheInvalidate` of one method. `steps` lists the invalidations first. */
export class WriteAdvice implements Advice {
  constructor(
    private readonly runtime: CacheRuntime,
    private readonly steps: readonly WriteStep[],
    private readonly method: Method,
    public kind: ReturnKind,
  ) {}

  call(target: unknown, args: unknown[]): unknown {
    const steps = this.begin(target, args);
    if (this.kind === 'promise') return this.callAsync(target, args, steps);

    const tickets = this.steps.map((step) => step.storesInto()?.storage().ticketNow());
    const result = this.method.apply(target, args);
    const kind = kindOfResult(result);
    // A method that may return either keeps starting at once, so its caller always gets what it returned.
    if (kind === 'observable') return this.write(result as Observable<unknown>, steps, tickets);
    if (kind === 'promise')
      return this.finishAsync(result, steps, tickets).finally(() => void this.prepare());
    void this.runtime.applyInBackground(collect(steps, result, tickets)).then(() => this.prepare());
    return result;
  }

  observe(target: unknown, args: unknown[], next: CallHandler): Observable<unknown> {
    return defer(() => {
      const steps = this.begin(target, args);
      const tickets = this.tickets();
      const ready = 'then' in tickets ? defer(() => tickets) : of(tickets);
      return ready.pipe(mergeMap((taken) => this.write(next.handle(), steps, taken)));
    });
  }

  /** Gets stamps for the next call of a method that can't wait for them. */
  async prepare(): Promise<void> {
    if (this.kind === 'promise' || this.kind === 'observable') return;
    for (const step of this.steps) await step.storesInto()?.shared.ticket();
  }

  /** Removes the keys of a call that ran before the cache was ready. */
  catchUp(target: unknown, args: unknown[], result: unknown): Promise<unknown> {
    return this.runtime.applyInBackground(collect(this.begin(target, args), result, []));
  }

  private begin(target: unknown, args: unknown[]): FinishStep[] {
    return this.steps.map((step) => step.begin(args, target));
  }

  private tickets(): MaybePromise<Tickets> {
    const tickets = this.steps.map((step) => step.storesInto()?.storage().ticket());
    return tickets.some((ticket) => ticket && 'then' in ticket)
      ? Promise.all(tickets.map(async (ticket) => ticket))
      : (tickets as Tickets);
  }

  private async callAsync(target: unknown, args: unknown[], steps: FinishStep[]): Promise<unknown> {
    const pending = this.tickets();
    const tickets = 'then' in pending ? await pending : pending;
    return this.finishAsync(this.method.apply(target, args), steps, tickets);
  }

  private async finishAsync(running: unknown, steps: FinishStep[], tickets: Tickets): Promise<unknown> {
    const result = await running;
    await this.runtime.apply(collect(steps, result, tickets));
    return result;
  }

  private write(source: Observable<unknown>, steps: FinishStep[], tickets: Tickets): Observable<unknown> {
    // Emissions may come in another async context, and the writes belong to the caller's transaction and scope.
    const apply = AsyncResource.bind((result: unknown, isDone: boolean) =>
      this.runtime.apply(collect(steps, result, isDone ? tickets : [])),
    );
    return observeWrite(source, apply);
  }
}
