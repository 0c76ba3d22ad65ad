import type { ExecutionContext, Type } from '@nestjs/common';
import type { Method } from '../decorators/method-records.js';
import type { Advice } from './advice/advice.js';

/** The `ExecutionContext` of a call to a service method. It belongs to no transport. */
export class ServiceCall implements ExecutionContext {
  constructor(
    readonly advice: Advice,
    private readonly method: Method,
    readonly target: unknown,
    readonly args: unknown[],
  ) {}

  getClass<T>(): Type<T> {
    return (this.target as object).constructor as Type<T>;
  }

  getHandler(): Method {
    return this.method;
  }

  getArgs<T extends unknown[]>(): T {
    return this.args as T;
  }

  getArgByIndex<T>(index: number): T {
    return this.args[index] as T;
  }

  getType<T extends string>(): T {
    return 'service' as T;
  }

  switchToHttp(): never {
    throw new TypeError('A service call has no transport.');
  }

  switchToRpc(): never {
    return this.switchToHttp();
  }

  switchToWs(): never {
    return this.switchToHttp();
  }
}
