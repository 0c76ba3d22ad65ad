import type { CacheConfig } from '../config/cache-config.js';
import { type Protection, tenureOf } from '../config/load-settings.js';
import { orAfter } from '../context/timers.js';
import type { Entry } from '../storage/entry.js';
import type { Stamp } from '../storage/view.js';
import type { Call } from './call.js';
import { basisOf, type LoadBasis, reportLoad } from './load-basis.js';
import type { LoadTable, Row } from './load-table.js';

export const OVERDUE = Symbol('overdue');

const MOST_EMPTY_LOADS = 2;

/** What a load leaves for the calls that waited. Without `load`, it has nothing to share, and they look again. */
export interface Outcome {
  readonly load?: SharedLoad;
  /** Gives a waiter its own value. Without it, the value can't be copied, so each waiter loads its own. */
  readonly copy?: (() => unknown) | undefined;
  /** Set if the value was fit to store. */
  readonly entry?: Entry | undefined;
  /** The load threw, and those who waited get its error. */
  readonly failure?: { readonly error: unknown };
}

export const LOOK_AGAIN: Outcome = {};

export type Loads = LoadTable<SharedLoad>;

/** One load of one key. While it is listed in a table, other calls may wait for it. */
export class SharedLoad {
  /** Set once its method has ended. */
  basis: LoadBasis | undefined;
  private readonly protection: Protection;
  private readonly row: Row<SharedLoad> | undefined;
  private ended: Outcome | undefined;
  /** Made for the first waiter, since most loads have none. */
  private promised: Promise<Outcome> | undefined;
  private keepPromise: ((outcome: Outcome) => void) | undefined;
  private runningSince: number | undefined;
  private report: ((basis: LoadBasis) => void) | undefined;
  private isOverdue = false;
  private waiting: Promise<Outcome | typeof OVERDUE> | undefined;
  private startTimer: (() => void) | undefined;

  constructor(
    public stamp: Stamp,
    readonly call: Call,
    private readonly table: Loads | undefined,
  ) {
    this.protection = call.plan.protection;
    this.row = table?.add(call.key, this);
  }

  get isJoinable(): boolean {
    if (this.isOverdue) return false;
    return this.runningSince === undefined || Date.now() - this.runningSince < tenureOf(this.protection);
  }

  get hasWaiters(): boolean {
    return this.promised !== undefined;
  }

  /** Rejects if the load fails. */
  get outcome(): Promise<Outcome> {
    return (this.promised ??= new Promise((resolve, reject) => {
      this.keepPromise = (outcome) => (outcome.failure ? reject(outcome.failure.error) : resolve(outcome));
      if (this.ended) this.keepPromise(this.ended);
    }));
  }

  /** Only the first outcome counts. */
  end(outcome: Outcome): void {
    if (this.ended) return;
    this.ended = outcome;
    if (this.row) this.table!.remove(this.row);
    this.keepPromise?.(outcome);
  }

  fail(error: unknown): never {
    this.end({ load: this, failure: { error } });
    throw error;
  }

  /** The timeout runs from when the method does. Before, the load was itself waiting, for another process. */
  startRunning(config: CacheConfig): void {
    this.runningSince = Date.now();
    this.startTimer?.();
    this.report = reportLoad(this.call, config);
  }

  /** Notes what the method's result rests on, and tells the tracked loads around the call. */
  stopRunning(config: CacheConfig, result?: { value: unknown; entry: Entry | undefined }): void {
    const { call, report } = this;
    if (call.plan.tags || config.tagged || call.asOuter || report) this.basis = basisOf(call, config, result);
    report?.(this.basis!);
  }

  wait(): Promise<Outcome | typeof OVERDUE> {
    const { timeout, onTimeout } = this.protection;
    if (onTimeout === 'throw') return orAfter(this.outcome, timeout, (): typeof OVERDUE => OVERDUE);
    return (this.waiting ??= new Promise((resolve, reject) => {
      this.outcome.then(resolve, reject);
      const overdue = (): typeof OVERDUE => ((this.isOverdue = true), OVERDUE);
      this.startTimer = () =>
        void orAfter(this.outcome, timeout - (Date.now() - this.runningSince!), overdue).then(
          resolve,
          reject,
        );
      if (this.runningSince !== undefined) this.startTimer();
    }));
  }
}

/**
 * One call's wait for the loads of others. Each load that is overdue or gives nothing lets just one waiter take
 * over, so the rest must not be left to queue up behind one another.
 */
export class Waiter {
  /** The results of the overdue loads that the call has waited for. */
  private late: Promise<Outcome>[] = [];
  /** A load that hung mostly ends in an error. That counts only if the load that took over does no better. */
  private lateFailure: { error: unknown } | undefined;
  private emptyLoads = 0;

  /** Whether loads keep ending with nothing to share, so that the call had better load for itself. */
  get isInVain(): boolean {
    return this.emptyLoads >= MOST_EMPTY_LOADS;
  }

  /** The overdue loads may be as old as one that a write turned out to have overtaken. */
  forgetOverdue(): void {
    this.late = [];
    this.lateFailure = undefined;
    this.emptyLoads++;
  }

  /** Settles as the load does, or with an earlier result of an overdue one. */
  async waitFor(load: SharedLoad): Promise<Outcome | typeof OVERDUE> {
    const outcome = await Promise.race([...this.late, load.wait()]);
    if (outcome === OVERDUE) {
      if (this.lateFailure) throw this.lateFailure.error;
      this.late.push(
        new Promise(
          (resolve) => void load.outcome.then(resolve, (error: unknown) => (this.lateFailure = { error })),
        ),
      );
    } else if (outcome === LOOK_AGAIN) {
      this.late = [];
      this.emptyLoads++;
    }
    return outcome;
  }
}
