import { type Flight, LOOK_AGAIN, type Outcome, OVERDUE } from './flight.js';

const MOST_EMPTY_LOADS = 2;

/**
 * One call's wait for the loads of others. Each load that is overdue or gives nothing lets just one waiter take
 * over, so the rest must not be left to queue up behind one another.
 */
export class Wait {
  private overdue: Promise<Outcome>[] = [];
  private emptyLoads = 0;

  /** Whether loads keep ending with nothing to share, so that the call had better load for itself. */
  get isInVain(): boolean {
    return this.emptyLoads >= MOST_EMPTY_LOADS;
  }

  /** Settles with the first outcome of this flight or of an overdue one that the call joined before. */
  async join(flight: Flight): Promise<Outcome | typeof OVERDUE> {
    const outcome = await Promise.race([...this.overdue, flight.wait()]);
    if (outcome === OVERDUE) {
      this.overdue.push(flight.outcome);
    } else if (outcome.shared === LOOK_AGAIN) {
      this.overdue = [];
      this.emptyLoads++;
    }
    return outcome;
  }
}
