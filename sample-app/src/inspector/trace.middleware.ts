import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';

const HEADER = 'x-cache-trace';
const CHANNELS = ['nestjs-method-cache:hit', 'nestjs-method-cache:miss'];

/** How many of a request's lookups each tier answered, and how many were a `miss`. */
type Lookups = Record<string, number>;

const current = new AsyncLocalStorage<Lookups>();
let openTraces = 0;

function count(message: unknown): void {
  const { tier = 'miss' } = message as { tier?: string };
  const lookups = current.getStore();
  if (lookups) lookups[tier] = (lookups[tier] ?? 0) + 1;
}

function openTrace(): void {
  if (openTraces++ > 0) return;
  for (const channel of CHANNELS) subscribe(channel, count);
}

/** Subscribers and an enabled `AsyncLocalStorage` slow down every request, so both end with the last trace. */
function closeTrace(): void {
  if (--openTraces > 0) return;
  for (const channel of CHANNELS) unsubscribe(channel, count);
  current.disable();
}

/** Answers a request that has an `X-Cache-Trace` header with one like `{"ms":0.4,"lookups":{"local":1}}`. */
export function traceOnRequest(request: IncomingMessage, response: ServerResponse, next: () => void): void {
  if (request.headers[HEADER] === undefined) return next();

  const lookups: Lookups = {};
  const start = performance.now();
  const writeHead = response.writeHead.bind(response);
  response.writeHead = ((...args: Parameters<typeof writeHead>) => {
    const ms = Number((performance.now() - start).toFixed(2));
    response.setHeader(HEADER, JSON.stringify({ ms, lookups }));
    return writeHead(...args);
  }) as typeof writeHead;

  openTrace();
  response.once('close', closeTrace);
  current.run(lookups, next);
}
