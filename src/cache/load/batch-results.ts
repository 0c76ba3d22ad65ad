import { isMap } from 'node:util/types';
import type { CacheState } from '../cache-state.js';
import { CacheError } from '../errors.js';

/** What tells ids apart: their canonical key, so that `1` answers `'1'`, or failing that, their identity. */
export function identityOf(state: CacheState, id: unknown): unknown {
  try {
    return state.unscopedKeyOf(id);
  } catch {
    return id;
  }
}

/** The ids without repeats, in order of first appearance. */
export function distinctIds<Id>(state: CacheState, ids: Iterable<Id>): Id[] {
  const distinct = new Map<unknown, Id>();
  for (const id of ids) {
    const identity = identityOf(state, id);
    if (!distinct.has(identity)) distinct.set(identity, id);
  }
  return [...distinct.values()];
}

/** Lines up what a batch load found, in any order, with the ids asked for. Those it lacks get `absent`. */
export function alignResults(
  state: CacheState,
  method: string,
  ids: readonly unknown[],
  found: Iterable<readonly [unknown, unknown]>,
  absent: unknown,
): unknown[] {
  const values = new Map<unknown, unknown>();
  let count = 0;
  for (const [id, value] of found) {
    values.set(identityOf(state, id), value);
    count++;
  }
  const aligned = ids.map((id) => {
    const identity = identityOf(state, id);
    if (!values.has(identity)) return absent;
    count--;
    return values.get(identity);
  });
  if (count > 0) {
    const message =
      'the result has items whose id was not asked for, or several with one id, and those are left out. Check `id`.';
    state.observer.warn(method, 'batch ids', message);
  }
  return aligned;
}

export function expectMap(method: string, result: unknown): ReadonlyMap<unknown, unknown> {
  if (isMap(result)) return result;
  throw new CacheError('CACHE_RETURN_KIND', `${method} must give a Map from key to value.`);
}
