type Waiter<Result> = (result: Result | undefined) => void;

/** Gathers the items of one turn of the event loop into one call. */
export class Batcher<Item, Result> {
  private items: Item[] = [];
  private waiters: Waiter<Result>[] = [];
  private sending: Promise<unknown> | undefined;

  constructor(
    /** Gives one result for each item, or undefined if the call failed. It never rejects. */
    private readonly send: (items: Item[]) => Promise<readonly Result[] | undefined>,
    private readonly requestFlush: () => void,
    /** Whether some items are better sent as two calls at once. */
    private readonly goesInHalves?: (items: readonly Item[]) => boolean,
  ) {}

  add(item: Item): Promise<Result | undefined> {
    if (this.items.push(item) === 1) this.requestFlush();
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  /** Sends what has been gathered, and resolves when the last call has ended. */
  flush(): Promise<unknown> | undefined {
    const { items, waiters } = this;
    if (items.length === 0) return this.sending;
    this.items = [];
    this.waiters = [];
    const half = items.length >> 1;
    if (this.goesInHalves?.(items)) void this.dispatch(items.splice(0, half), waiters.splice(0, half));
    return (this.sending = this.dispatch(items, waiters));
  }

  private async dispatch(items: Item[], waiters: Waiter<Result>[]): Promise<void> {
    const results = await this.send(items);
    for (let index = 0; index < waiters.length; index++) waiters[index]!(results?.[index]);
  }
}
