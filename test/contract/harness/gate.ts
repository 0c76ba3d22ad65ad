import { deferred } from '../../support/wait.js';

/** A point where the code under test stops until the test lets it go on. */
export class Gate {
  private readonly arrival = deferred();
  private readonly opening = deferred();
  /** Resolves once the code has got here. */
  readonly reached = this.arrival.promise;

  pass() {
    this.arrival.resolve();
    return this.opening.promise;
  }

  open() {
    this.opening.resolve();
  }

  fail(error: unknown) {
    this.opening.reject(error);
  }
}
