import type { ServerResponse } from 'node:http';
import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { finalize, Observable } from 'rxjs';
import { type Callers, RequestViews } from '../cache/index.js';

interface Fastify {
  addHook(
    name: string,
    hook: (request: unknown, reply: { raw: ServerResponse }, done: () => void) => void,
  ): unknown;
}

/** Opens a scope for each HTTP request, ahead of guards, routes and GraphQL. It ends with the response. */
export function scopeHttpRequests(adapter: AbstractHttpAdapter, callers: Callers): void {
  const scopes = new WeakMap<ServerResponse, RequestViews>();
  const enter = (response: ServerResponse, next: () => void): void => {
    let request = scopes.get(response);
    if (!request) {
      const opened = (request = new RequestViews());
      scopes.set(response, opened);
      response.once('close', () => opened.close());
    }
    callers.run({ request, call: undefined }, next);
  };
  adapter.use((_request: unknown, response: ServerResponse, next: () => void) => enter(response, next));
  if (adapter.getType() !== 'fastify') return;
  // Reading the body leaves the async context, so the scope is entered again after it.
  for (const hook of ['onRequest', 'preValidation']) {
    adapter.getInstance<Fastify>().addHook(hook, (_request, reply, done) => enter(reply.raw, done));
  }
}

/** Opens a scope for each message, and for a GraphQL operation that came by another way than HTTP. */
export class RequestScopeInterceptor implements NestInterceptor {
  constructor(private readonly callers: Callers) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const { callers } = this;
    if (callers.request && ['http', 'graphql'].includes(context.getType())) return next.handle();
    return new Observable((subscriber) => {
      const request = new RequestViews();
      const handle = () => next.handle().pipe(finalize(() => request.close()));
      return callers.run({ request, call: undefined }, () => handle().subscribe(subscriber));
    });
  }
}
