import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromise } from 'node:util/types';
import { RequestViews } from './request-view.js';
import type { Transaction, TransactionCall } from './transaction.js';

interface Caller {
  readonly call?: TransactionCall;
  readonly request?: RequestViews;
}

/** Knows the transaction and the request that the running code belongs to. One that has ended counts as none. */
export class Callers {
  /** Made on first use, since a started `AsyncLocalStorage` slows every `await` in the process. */
  private context: AsyncLocalStorage<Caller> | undefined;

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
    return this.context.run({ call: this.call, request: this.request, ...caller }, fn);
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

  close(): void {
    this.context?.disable();
  }
}
