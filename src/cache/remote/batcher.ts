import { setImmediate, setTimeout } from 'node:timers';
import type { Pacing } from './pacing.js';

type Waiter<Result> = (result: Result | undefined) => void;

/** Gathers the items of one turn of the event loop into one call. */
export class Batcher<Item, Result> {
  private items: Item[] = [];
  private waiters: Waiter<Result>[] = [];
  private share = 0;
  private sending: Promise<unknown> | undefined;

  constructor(
    /** Gives one result for each item, or undefined if the call failed. It never rejects. */
    private readonly send: (items: Item[]) => Promise<readonly Result[] | undefined>,
    private readonly timer: FlushTimer,
    /** The pacing that applies right now, if any. */
    private readonly pacing: () => Pacing<Item, Result> | undefined,
  ) {}

  add(item: Item): Promise<Result | undefined> {
    if (this.items.push(item) === 1) this.timer.request();
    const result = new Promise<Result | undefined>((resolve) => this.waiters.push(resolve));
    this.share += this.pacing()?.shareOf?.(item) ?? 0;
    if (this.share >= 1) void this.flush();
    return result;
  }

  /** Sends what has been gathered, and resolves when the last call has ended. */
  flush(): Promise<unknown> | undefined {
    const { items, waiters } = this;
    if (items.length === 0) return this.sending;
    this.items = [];
    this.waiters = [];
    this.share = 0;
    const calls = this.pacing()?.callsFor(items) ?? 1;
    const size = calls > 1 ? Math.ceil(items.length / calls) : items.length;
    while (items.length > size) void this.dispatch(items.splice(0, size), waiters.splice(0, size));
    return (this.sending = this.dispatch(items, waiters));
  }

  private async dispatch(items: Item[], waiters: Waiter<Result>[]): Promise<void> {
    const results = await this.send(items);
    this.timer.answered();
    const late = results && this.pacing()?.holdBack?.(results);
    for (let place = 0, held = 0; place < waiters.length; place++) {
      if (place === late?.[held]) held++;
      else waiters[place]!(results?.[place]);
    }
    if (!late) return;
    setImmediate(() => {
      this.timer.answered();
      for (const place of late) waiters[place]!(results[place]);
    });
  }
}

/**
 * Decides when gathered calls go out. What one callback asks for goes out as it ends, so a lone caller loses no
 * time. While that is unanswered, later callbacks wait for the end of the event loop's turn, and share one call.
 */
export class FlushTimer {
  private isDue = false;
  private isUnanswered = false;
  private hasBackstop = false;

  constructor(private readonly flush: () => void) {}

  request(): void {
    if (this.isDue) return;
    this.isDue = true;
    if (this.isUnanswered) return void setImmediate(this.fire);
    process.nextTick(this.fire);
    // jest's fake timers stop `nextTick`, but not Node's own timers. One of those serves many calls.
    if (!this.hasBackstop) setTimeout(this.backstop, 2);
    this.hasBackstop = true;
  }

  /** Told just before callers get their answers. */
  answered(): void {
    this.isUnanswered = false;
  }

  private readonly fire = (): void => {
    if (!this.isDue) return;
    this.isDue = false;
    this.isUnanswered = true;
    this.flush();
  };

  private readonly backstop = (): void => {
    this.hasBackstop = false;
    this.fire();
  };
}
