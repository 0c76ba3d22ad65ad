import { type Protection, tenureOf } from '../config/load-settings.js';
import { orAfter } from '../context/timers.js';
import type { Key } from '../keys/key.js';
import type { Stamp } from '../storage/view.js';
import type { Call } from './call.js';
import type { LoadBasis } from './load-basis.js';

/** The waiters should look the key up again. */
export const LOOK_AGAIN = Symbol('look again');
/** The value can't be copied, so each waiter loads its own. */
export const LOAD_ALONE = Symbol('load alone');
export const OVERDUE = Symbol('overdue');

const MOST_EMPTY_LOADS = 2;

export interface Outcome {
  /** For the call that loaded. */
  readonly value: unknown;
  /** For that call too, in place of a value: an error that concerns it alone. */
  readonly failure?: { readonly error: unknown };
  /** For the calls that waited: a held value, `LOOK_AGAIN` or `LOAD_ALONE`. */
  readonly shared: unknown;
  /** The load that it comes from, if it has something to share. */
  readonly load?: SharedLoad;
}

/** The loads that one method's calls can join. */
export class LoadTable {
  /**
   * A `Map` keeps old entries in its discarded tables until a full collection. Rows are emptied, so that large
   * results don't stay with them: that took a fifth of the time of storing them.
   */
  private readonly rows = new Map<Key, { load: SharedLoad | undefined }>();

  get(key: Key): SharedLoad | undefined {
    return this.rows.size === 0 ? undefined : this.rows.get(key)?.load;
  }

  /** Lists the load in place of any other for the key, until the returned function is called. */
  add(key: Key, load: SharedLoad): () => void {
    const row: { load: SharedLoad | undefined } = { load };
    this.rows.set(key, row);
    return () => {
      row.load = undefined;
      if (this.rows.get(key) === row) this.rows.delete(key);
    };
  }
}

/** One load of one key. While it is listed in a table, other calls may wait for it. */
export class SharedLoad {
  outcome!: Promise<Outcome>;
  /** Set once its method has ended. */
  basis: LoadBasis | undefined;
  private readonly protection: Protection;
  private readonly unlist: (() => void) | undefined;
  private runningSince: number | undefined;
  private isOverdue = false;
  private waiting: Promise<Outcome | typeof OVERDUE> | undefined;
  private startTimer: (() => void) | undefined;

  constructor(
    public stamp: Stamp,
    readonly call: Call,
    table: LoadTable | undefined,
  ) {
    this.protection = call.plan.protection;
    this.unlist = table?.add(call.key, this);
  }

  get isJoinable(): boolean {
    if (this.isOverdue) return false;
    return this.runningSince === undefined || Date.now() - this.runningSince < tenureOf(this.protection);
  }

  settleBy(outcome: Promise<Outcome>): Promise<Outcome> {
    if (this.unlist) outcome.then(this.unlist, this.unlist);
    return (this.outcome = outcome);
  }

  /** The timeout runs from when the method does. Before, the load was itself waiting, for another process. */
  startTimeout(): void {
    this.runningSince = Date.now();
    this.startTimer?.();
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
    } else if (outcome.shared === LOOK_AGAIN) {
      this.late = [];
      this.emptyLoads++;
    }
    return outcome;
  }
}
