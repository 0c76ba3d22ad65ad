import { AsyncResource } from 'node:async_hooks';
import { isThenable } from '../../../cache/index.js';
import { wrapMethod } from '../../orm/wrap-method.js';
import { ConnectionState, type PgClient } from './connection-state.js';

/** One query of the app's. */
export interface Query {
  readonly client: PgClient;
  readonly state: ConnectionState;
  /** Undefined if it can't be told. */
  readonly text: string | undefined;
  readonly values: readonly unknown[] | undefined;
}

/** Told of a query's end, with its command tags unless it failed. Its result waits for the promise, if any. */
export type QueryEnd = (commands: readonly unknown[] | undefined) => Promise<unknown> | undefined;

/** Sees the queries of every hooked copy of `pg`. Its methods are called in the caller's async context. */
export interface Watcher {
  queryBegan(query: Query): QueryEnd | undefined;
  /** Some code asks a pool for a connection. */
  noteProgress(): void;
  failed(error: unknown): void;
}

type Callback = (error: unknown, result?: unknown) => void;

interface Submittable {
  submit?: unknown;
  text?: unknown;
  name?: string;
  values?: unknown;
  cursor?: Submittable;
  callback?: unknown;
  handleReadyForQuery?: (...args: unknown[]) => void;
  handleError?: (...args: unknown[]) => void;
}

/** Shared by the CommonJS and the ES module copy of the package. */
const HOOKS = Symbol.for('nestjs-method-cache.pg-hooks');
const createShared = () => ({
  watchers: new Set<Watcher>(),
  states: new WeakMap<object, ConnectionState>(),
  unwatched: new WeakSet<object>(),
});
const { watchers, states, unwatched } = ((globalThis as { [HOOKS]?: ReturnType<typeof createShared> })[
  HOOKS
] ??= createShared());

/** Gives what ends the watch. With no watcher, the hooks only pass calls on. */
export function watchQueries(watcher: Watcher): () => void {
  watchers.add(watcher);
  return () => void watchers.delete(watcher);
}

export function leaveUnwatched(client: object): void {
  unwatched.add(client);
}

function guarded<T>(watcher: Watcher, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    return void watcher.failed(error);
  }
}

function describe(client: PgClient, config: string | Submittable, given: unknown): Query {
  let state = states.get(client);
  if (!state) states.set(client, (state = new ConnectionState(client)));
  const source = typeof config === 'string' ? { text: config } : (config.cursor ?? config);
  const text = source.text ?? client.connection?.parsedStatements?.[source.name ?? ''];
  const values = Array.isArray(given) && !source.submit ? given : source.values;
  return {
    client,
    state,
    text: typeof text === 'string' ? text : undefined,
    values: Array.isArray(values) ? values : undefined,
  };
}

/** Tells the watchers of a query. Gives what tells them of its end, and that gives what its result must wait for. */
function begin(query: Query): (result: unknown, hasFailed: boolean) => Promise<unknown> | undefined {
  const { state } = query;
  const ends = [...watchers].map(
    (watcher) => [watcher, guarded(watcher, () => watcher.queryBegan(query))] as const,
  );
  let hasEnded = false;
  state.queries++;
  return (result, hasFailed) => {
    if (hasEnded) return state.held;
    hasEnded = true;
    state.queries--;
    const commands = hasFailed
      ? undefined
      : [result].flat().map((one) => (one as { command?: unknown } | undefined)?.command);
    const waits = ends.flatMap(([watcher, end]) => guarded(watcher, () => end?.(commands)) ?? []);
    if (waits.length === 0 && !state.held) return undefined;
    const held: Promise<unknown> = Promise.all([state.held, ...waits]).then(() => {
      if (state.held === held) state.held = undefined;
    });
    return (state.held = held);
  };
}

/** As `AsyncResource.bind`, which on Node 20 takes several microseconds for each call. */
function inCallersContext(callback: Callback): Callback {
  const resource = new AsyncResource('nestjs-method-cache:pg');
  return (...args) => resource.runInAsyncScope(callback, undefined, ...args);
}

/** An error that the app's callback throws stays uncaught, as it would be without us. */
function after(wait: Promise<unknown> | undefined, deliver: () => void): void {
  if (wait) void wait.then(() => queueMicrotask(deliver));
  else deliver();
}

function watchedQuery(client: PgClient, args: unknown[], send: (args: unknown[]) => unknown): unknown {
  const config = args[0] as string | Submittable;
  const end = begin(describe(client, config, args[1]));
  const wrap = (callback: Callback): Callback => {
    const bound = inCallersContext(callback);
    return (error, ...rest) => after(end(rest[0], Boolean(error)), () => bound(error, ...rest));
  };
  const place = args.findLastIndex((arg) => typeof arg === 'function');
  let sent = args;
  if (typeof config === 'object' && typeof config.submit === 'function') {
    const { handleReadyForQuery, handleError } = config;
    config.handleReadyForQuery = (...given) =>
      after(end(undefined, false), () => handleReadyForQuery?.apply(config, given));
    config.handleError = (...given) => after(end(undefined, true), () => handleError?.apply(config, given));
  } else if (place > 0) {
    sent = args.with(place, wrap(args[place] as Callback));
  } else if (typeof config === 'object' && typeof config.callback === 'function') {
    sent = [config, args[1], wrap(config.callback as Callback)];
    // `pg` writes the callback into the config, which the app may use again.
    sent[0] = Object.create(config) as unknown;
  }
  let result: unknown;
  try {
    result = send(sent);
  } catch (error) {
    void end(undefined, true);
    throw error;
  }
  if (result === config || !isThenable(result)) return result;
  return result.then(
    (value) => end(value, false)?.then(() => value) ?? value,
    (error: unknown) => (end(undefined, true) ?? Promise.resolve()).then(() => Promise.reject(error)),
  );
}

/** Hooks one copy of the `pg` package, once. */
export function hookDriver(pg: unknown): void {
  const { Client, Pool } = Object(pg) as Partial<Record<'Client' | 'Pool', { prototype: object }>>;
  if (typeof Client !== 'function' || typeof Pool !== 'function') return;
  const classes = { Client, Pool } as Record<'Client' | 'Pool', { prototype: object }>;
  wrapMethod(
    classes.Client.prototype as PgClient,
    'query',
    (query) =>
      function (...args) {
        const isWatched =
          watchers.size > 0 &&
          !unwatched.has(this) &&
          ['string', 'object'].includes(typeof args[0]) &&
          args[0] !== null;
        return isWatched
          ? watchedQuery(this, args, (sent) => query.apply(this, sent))
          : query.apply(this, args);
      },
  );
  wrapMethod(
    classes.Pool.prototype,
    'connect',
    (connect) =>
      function (...args) {
        if (watchers.size === 0) return connect.apply(this, args);
        for (const watcher of watchers) guarded(watcher, () => watcher.noteProgress());
        // A pool calls back in the async context of whoever released the connection.
        const [callback] = args;
        return connect.apply(
          this,
          typeof callback === 'function' ? [inCallersContext(callback as Callback)] : args,
        );
      },
  );
}
