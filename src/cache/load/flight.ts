import { orAfter } from '../background.js';
import { type Protection, tenureOf } from '../config/load-settings.js';
import type { Ticket } from '../storage/storage.js';

/** The waiters should look the key up again. */
export const LOOK_AGAIN = Symbol('look again');
/** The value can't be copied, so each waiter loads its own. */
export const LOAD_ALONE = Symbol('load alone');
export const OVERDUE = Symbol('overdue');

export interface Outcome {
  /** For the call that loaded. */
  readonly value: unknown;
  /** For the calls that waited: a held value, `LOOK_AGAIN` or `LOAD_ALONE`. */
  readonly shared: unknown;
}

/** One load of one key, which other calls may wait for. */
export class Flight {
  outcome!: Promise<Outcome>;
  private loadingSince: number | undefined;
  private isOverdue = false;
  private waiting: Promise<Outcome | typeof OVERDUE> | undefined;
  private startTimer: (() => void) | undefined;

  constructor(
    public ticket: Ticket,
    private readonly protection: Protection,
  ) {}

  get isJoinable(): boolean {
    if (this.isOverdue) return false;
    return this.loadingSince === undefined || Date.now() - this.loadingSince < tenureOf(this.protection);
  }

  /** The timeout runs from here. Before, the flight was itself waiting, for another process. */
  startLoading(): void {
    this.loadingSince = Date.now();
    this.startTimer?.();
  }

  wait(): Promise<Outcome | typeof OVERDUE> {
    const { timeout, onTimeout } = this.protection;
    if (onTimeout === 'throw') return orAfter(this.outcome, timeout, (): typeof OVERDUE => OVERDUE);
    return (this.waiting ??= new Promise((resolve, reject) => {
      this.outcome.then(resolve, reject);
      this.startTimer = () => {
        const left = timeout - (Date.now() - this.loadingSince!);
        orAfter(this.outcome, left, (): typeof OVERDUE => ((this.isOverdue = true), OVERDUE)).then(
          resolve,
          reject,
        );
      };
      if (this.loadingSince !== undefined) this.startTimer();
    }));
  }
}
