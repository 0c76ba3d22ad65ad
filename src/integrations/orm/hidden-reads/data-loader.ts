import { Dependants, isThenable, type OuterLoad } from '../../../cache/index.js';
import { fieldOf, type Method, wrapMethod } from '../wrap-method.js';

/** Shared by the CommonJS and the ES module copy of the package. */
const OWN_BATCHES = Symbol.for('nestjs-method-cache.own-batches');

interface Batch {
  readonly keys: readonly unknown[];
  readonly hasDispatched: boolean;
}

export interface DataLoader {
  [OWN_BATCHES]?: WeakMap<OuterLoad, Batch | null>;
  _batch: Batch | null;
  readonly _cacheMap: { get(key: unknown): object | undefined };
  _cacheKeyFn(key: unknown): unknown;
}

/** The tracked loads that wait for a batch, each with a caller beneath it. By the batch's array of keys. */
const waiting = new WeakMap<object, Map<OuterLoad, Dependants>>();
/** By the promise that the loader's memo keeps. Only for those that were made beneath a tracked load. */
const batches = new WeakMap<object, Batch>();

function runBatch(original: Method<DataLoader>): Method<DataLoader> {
  return function (...args) {
    const callers = waiting.get(args[0] as object);
    if (!callers) return original.apply(this, args);
    const here = Dependants.around();
    if ([...callers.keys()].every((load) => here?.loads.includes(load))) return original.apply(this, args);
    return Dependants.runBeneath([here, ...callers.values()], () => {
      const result = original.apply(this, args);
      // A query builder starts only when its `then` is called.
      return isThenable(result) ? Promise.resolve(result) : result;
    });
  };
}

function join(loader: DataLoader, batch: Batch, caller: Dependants): void {
  wrapMethod(loader, '_batchLoadFn', runBatch);
  const callers = waiting.get(batch.keys) ?? new Map<OuterLoad, Dependants>();
  waiting.set(batch.keys, callers);
  for (const load of caller.loads) callers.set(load, caller);
}

function noteMemo(loader: DataLoader, key: unknown, caller: Dependants): void {
  const memo = loader._cacheMap.get(loader._cacheKeyFn(key));
  const batch = memo && batches.get(memo);
  if (batch && !batch.hasDispatched) return join(loader, batch, caller);
  const readers = batch && waiting.get(batch.keys);
  caller
    .filter((load) => !readers?.has(load))
    ?.preventSharing('a DataLoader answered from its memo. Give that loader `cache: false`');
}

function loadBeneath(caller: Dependants, loader: DataLoader, key: unknown, load: () => unknown): unknown {
  const before = loader._batch;
  const length = before?.keys.length ?? 0;
  const result = load() as object;
  const batch = loader._batch;
  if (batch && batch.keys.length > (batch === before ? length : 0)) {
    batches.set(result, batch);
    join(loader, batch, caller);
  } else noteMemo(loader, key, caller);
  return result;
}

function load(original: Method<DataLoader>): Method<DataLoader> {
  return function (...args) {
    const caller = Dependants.around();
    if (!caller || !('_batch' in this)) return original.apply(this, args);
    const run = (): unknown => loadBeneath(caller, this, args[0], () => original.apply(this, args));
    const own = this[OWN_BATCHES];
    if (!own) return run();
    const [common, innermost] = [this._batch, caller.loads[0]!];
    this._batch = own.get(innermost) ?? null;
    try {
      return run();
    } finally {
      own.set(innermost, this._batch);
      this._batch = common;
    }
  };
}

/**
 * Takes the class that the `dataloader` package exports. A batch then runs beneath the tracked loads of all its
 * callers, and a load that gets an answer which was read without it is not stored.
 */
export function watchDataLoader(DataLoader: unknown): void {
  const prototype = fieldOf(DataLoader, 'prototype');
  if (fieldOf(prototype, 'loadMany')) wrapMethod(prototype as DataLoader, 'load', load);
}

/** Gives each tracked load batches of its own in this loader. */
export function batchApart(loader: DataLoader): void {
  watchDataLoader(loader.constructor);
  loader[OWN_BATCHES] ??= new WeakMap();
}
