import { AsyncResource } from 'node:async_hooks';
import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';

type Start = (work: () => void, ms?: number) => any;

/** The timers of one node. While the node is frozen they wait, and its clocks go on. */
export class Freezer {
  /** Set while the node serves its first calls after a freeze: how many milliseconds the freeze took. */
  justFrozenFor: number | undefined;
  private frozenAt: number | undefined;
  /** The timers that came due during the freeze. An interval runs once, however often it came due. */
  private readonly overdue = new Map<unknown, () => void>();

  /** Stands in for `node:timers`. */
  readonly timers = {
    setTimeout: this.holding(timers.setTimeout),
    setInterval: this.holding(timers.setInterval),
    setImmediate: this.holding((work) => timers.setImmediate(work)),
    clearTimeout: this.cancelling(timers.clearTimeout),
    clearInterval: this.cancelling(timers.clearInterval),
    clearImmediate: this.cancelling(timers.clearImmediate),
  };

  /** Stands in for `node:timers/promises`. */
  readonly promises = {
    setTimeout: (ms: number) => new Promise<void>((resolve) => this.timers.setTimeout(resolve, ms)),
    setImmediate: () => new Promise<void>((resolve) => this.timers.setImmediate(resolve)),
  };

  freeze() {
    this.frozenAt = performance.now();
  }

  /** Starts the calls of `serve`, and lets them get as far as they can before any timer runs. */
  async thaw(serve: () => void) {
    this.justFrozenFor = performance.now() - this.frozenAt;
    serve();
    await nextTurn();
    this.justFrozenFor = this.frozenAt = undefined;
    for (const [handle, work] of this.overdue) {
      this.overdue.delete(handle);
      work();
      // As in Node, a timer's promises settle before the next timer runs.
      await new Promise((resolve) => process.nextTick(resolve));
    }
  }

  private holding(start: Start): Start {
    return (work, ms) => {
      const handle = start(() => {
        if (this.frozenAt === undefined) work();
        else this.overdue.set(handle, AsyncResource.bind(work));
      }, ms);
      return handle;
    };
  }

  private cancelling(clear: (handle: any) => void) {
    return (handle: unknown) => {
      this.overdue.delete(handle);
      clear(handle);
    };
  }
}

const nextTurn = () => new Promise((resolve) => timers.setImmediate(resolve));
