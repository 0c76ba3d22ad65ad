/** Gathers the items of one turn of the event loop into one call. */
export class Batcher<Item, Result> {
  private items: Item[] = [];
  private waiters: ((result: Result | undefined) => void)[] = [];

  constructor(
    /** Gives one result for each item, or undefined if the call failed. It never rejects. */
    private readonly send: (items: Item[]) => Promise<readonly Result[] | undefined>,
    private readonly requestFlush: () => void,
  ) {}

  add(item: Item): Promise<Result | undefined> {
    if (this.items.push(item) === 1) this.requestFlush();
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  async flush(): Promise<void> {
    const { items, waiters } = this;
    if (items.length === 0) return;
    this.items = [];
    this.waiters = [];
    const results = await this.send(items);
    for (let index = 0; index < waiters.length; index++) waiters[index]!(results?.[index]);
  }
}
