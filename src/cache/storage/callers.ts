import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromise } from 'node:util/types';
import { HandManagedTransactions } from './hand-managed.js';
import { RequestViews } from './request-view.js';
import type { Transaction, TransactionCall } from './transaction.js';

interface Caller {
  readonly call?: TransactionCall;
  readonly request?: RequestViews;
}

/** Knows the transaction and the request that the running code belongs to. One that has ended counts as none. */
export class Callers {
  readonly handManaged = new HandManagedTransactions();
  /** Made on first use, since a started `AsyncLocalStorage` slows every `await` in the process. */
  private context: AsyncLocalStorage<Caller> | undefined;
  private transactions = 0;
  private hasRequests = false;

  get transaction(): Transaction | undefined {
    return this.call?.transaction;
  }

  get call(): TransactionCall | undefined {
    return this.context?.getStore()?.call?.running;
  }

  get request(): RequestViews | undefined {
    const request = this.context?.getStore()?.request;
    return request?.isOpen ? request : undefined;
  }

  run<T>(caller: Caller, fn: () => T): T {
    this.context ??= new AsyncLocalStorage();
    this.hasRequests ||= caller.request !== undefined;
    return this.context.run({ call: this.call, request: this.request, ...caller }, fn);
  }

  /** Runs `fn` as `call`. A lazy thenable, such as a query builder, starts inside it too. */
  async runInTransaction<T>(call: TransactionCall, fn: () => T | PromiseLike<T>): Promise<T> {
    this.transactions++;
    try {
      return await this.run({ call }, async () => fn());
    } finally {
      this.transactions--;
      this.stopIfIdle();
    }
  }

  /** Runs `fn` as a request of its own, which ends when its result settles. */
  runAsRequest<T>(fn: () => T): T {
    const request = new RequestViews(this.request);
    let result: T | undefined;
    try {
      return (result = this.run({ request }, fn));
    } finally {
      const close = (): void => request.close();
      if (isPromise(result)) result.then(close, close);
      else close();
    }
  }

  /** A transaction that outlives the app still holds its writes back until it ends. */
  close(): void {
    this.hasRequests = false;
    this.stopIfIdle();
  }

  private stopIfIdle(): void {
    if (this.transactions === 0 && !this.hasRequests) this.context?.disable();
  }
}
