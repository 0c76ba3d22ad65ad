/** Gathers the items of one turn of the event loop into one call. */
export class Batcher<Item, Result> {
  private items: Item[] = [];
  private sending: Promise<unknown> | undefined;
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

  /** Sends what has been gathered, and waits for the last call to end. */
  async drain(): Promise<void> {
    await this.flush();
    await this.sending;
  }

  async flush(): Promise<void> {
    const { items, waiters } = this;
    if (items.length === 0) return;
    this.items = [];
    this.waiters = [];
    const sending = (this.sending = this.send(items));
    const results = await sending;
    if (this.sending === sending) this.sending = undefined;
    for (let index = 0; index < waiters.length; index++) waiters[index]!(results?.[index]);
  }
}
