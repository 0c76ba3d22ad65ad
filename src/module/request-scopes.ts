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

function openFor(response: ServerResponse): RequestViews {
  const request = new RequestViews();
  response.on('close', () => request.close());
  return request;
}

/** Opens a scope for each HTTP request, ahead of guards, routes and GraphQL. It ends with the response. */
export function scopeHttpRequests(adapter: AbstractHttpAdapter, callers: Callers): void {
  // Only Fastify enters a request more than once, and a `WeakMap` makes work for each collection.
  const scopes = adapter.getType() === 'fastify' ? new WeakMap<ServerResponse, RequestViews>() : undefined;
  const enter = (response: ServerResponse, next: () => void): void => {
    const request = scopes?.get(response) ?? openFor(response);
    scopes?.set(response, request);
    callers.run({ request, call: undefined }, next);
  };
  adapter.use((_request: unknown, response: ServerResponse, next: () => void) => enter(response, next));
  if (!scopes) return;
  // Reading the body leaves the async context, so the scope is entered again after it.
  for (const hook of ['onRequest', 'preValidation']) {
    adapter.getInstance<Fastify>().addHook(hook, (_request, reply, done) => enter(reply.raw, done));
  }
}

/** Comes after all middleware, and opens a new scope for a request whose async context one of them has lost. */
export function scopeLostRequests(adapter: AbstractHttpAdapter, callers: Callers): void {
  const enter = (response: ServerResponse, next: () => void): void =>
    callers.request ? next() : callers.run({ request: openFor(response), call: undefined }, next);
  if (adapter.getType() === 'fastify')
    adapter.getInstance<Fastify>().addHook('preHandler', (_request, reply, done) => enter(reply.raw, done));
  else adapter.use((_request: unknown, response: ServerResponse, next: () => void) => enter(response, next));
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
