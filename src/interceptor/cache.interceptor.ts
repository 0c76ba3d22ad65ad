import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { Observable } from 'rxjs';
import type { Method } from '../decorators/method-records.js';
import type { Advice } from './advice/advice.js';
import { ServiceCall } from './service-call.js';

/**
 * Applies the cache to the calls of decorated methods. The decorators hand it those calls themselves, since
 * Nest intercepts only route handlers. Binding it with `@UseInterceptors` changes nothing.
 */
@Injectable()
export class CacheInterceptor implements NestInterceptor {
  /** Handles a decorated method that returns an Observable, and passes any other context through. */
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    return context instanceof ServiceCall
      ? context.advice.observe(context.target, context.args, next)
      : next.handle();
  }

  /**
   * The entry for decorated methods. It builds a context and an Observable only for those that return one.
   * @internal
   */
  invoke(advice: Advice, method: Method, target: unknown, args: unknown[]): unknown {
    return advice.kind === 'observable'
      ? this.interceptCall(advice, method, target, args)
      : advice.call(target, args);
  }

  private interceptCall(
    advice: Advice,
    method: Method,
    target: unknown,
    args: unknown[],
  ): Observable<unknown> {
    const next = { handle: () => method.apply(target, args) as Observable<unknown> };
    return this.intercept(new ServiceCall(advice, method, target, args), next);
  }
}
