import { type Flight, LOOK_AGAIN, type Outcome, OVERDUE } from './flight.js';

const MOST_EMPTY_LOADS = 2;

/**
 * One call's wait for the loads of others. Each load that is overdue or gives nothing lets just one waiter take
 * over, so the rest must not be left to queue up behind one another.
 */
export class Wait {
  /** The results of the overdue loads that the call has waited for. */
  private late: Promise<Outcome>[] = [];
  /** A load that hung mostly ends in an error. That counts only if the load that took over does no better. */
  private lateFailure: { error: unknown } | undefined;
  private emptyLoads = 0;

  /** Whether loads keep ending with nothing to share, so that the call had better load for itself. */
  get isInVain(): boolean {
    return this.emptyLoads >= MOST_EMPTY_LOADS;
  }

  /** Settles as the flight does, or with an earlier result of an overdue one. */
  async join(flight: Flight): Promise<Outcome | typeof OVERDUE> {
    const outcome = await Promise.race([...this.late, flight.wait()]);
    if (outcome === OVERDUE) {
      if (this.lateFailure) throw this.lateFailure.error;
      this.late.push(
        new Promise(
          (resolve) => void flight.outcome.then(resolve, (error: unknown) => (this.lateFailure = { error })),
        ),
      );
    } else if (outcome.shared === LOOK_AGAIN) {
      this.late = [];
      this.emptyLoads++;
    }
    return outcome;
  }
}
