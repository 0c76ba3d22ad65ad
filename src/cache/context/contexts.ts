import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromise } from 'node:util/types';
import { RequestScope } from './request-scope.js';
import type { TransactionCall } from './transaction-call.js';
import type { Transaction } from './transaction.js';

interface Context {
  readonly call?: TransactionCall;
  readonly request?: RequestScope;
}

/** The transaction and the request that the running code belongs to. One that has ended counts as none. */
export class Contexts {
  /** Made on first use, since a started `AsyncLocalStorage` slows every `await` in the process. */
  private storage: AsyncLocalStorage<Context> | undefined;

  get transaction(): Transaction | undefined {
    return this.call?.transaction;
  }

  get call(): TransactionCall | undefined {
    return this.storage?.getStore()?.call?.running;
  }

  get request(): RequestScope | undefined {
    const request = this.storage?.getStore()?.request;
    return request?.isOpen ? request : undefined;
  }

  run<T>(context: Context, fn: () => T): T {
    this.storage ??= new AsyncLocalStorage();
    return this.storage.run({ call: this.call, request: this.request, ...context }, fn);
  }

  /** Runs `fn` in a new request scope, which ends when its result settles. */
  inRequestScope<T>(fn: () => T): T {
    const request = new RequestScope(this.request);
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
    this.storage?.disable();
  }
}
