import type { ScopedKeys } from '../keys/scoped-keys.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import { ABANDONED } from './call.js';

/** What tells ids apart: their canonical key, so that `1` answers `'1'`, or failing that, their identity. */
function identityOf(keys: ScopedKeys, id: unknown): unknown {
  try {
    return keys.ids.encode(id);
  } catch {
    return id;
  }
}

/** The ids without repeats, in order of first appearance. */
export function distinctIds<Id>(keys: ScopedKeys, ids: Iterable<Id>): Id[] {
  const distinct = new Map<unknown, Id>();
  for (const id of ids) {
    const identity = identityOf(keys, id);
    if (!distinct.has(identity)) distinct.set(identity, id);
  }
  return [...distinct.values()];
}

/** An id as a database may match it: in any letter case, without padding or leading zeros. */
const looseFormOf = (identity: unknown): unknown =>
  typeof identity === 'string' || typeof identity === 'number'
    ? String(identity)
        .trim()
        .toLowerCase()
        .replace(/^0+(?=\d+$)/, '')
    : identity;

/**
 * Lines up what a batch load found, in any order, with the ids asked for. Those it lacks get `absent`, or
 * `ABANDONED` if items are left over, since one of those may be theirs.
 */
export function alignResults(
  keys: ScopedKeys,
  observer: CacheObserver,
  method: string,
  ids: readonly unknown[],
  found: Iterable<readonly [unknown, unknown]>,
  absent: unknown,
): unknown[] {
  const items = Array.from(found, ([id, value]) => [identityOf(keys, id), value] as const);
  const values = new Map(items);
  const asked = ids.map((id) => identityOf(keys, id));
  const unasked = new Map(values);
  for (const identity of asked) unasked.delete(identity);
  const respelt = new Map(Array.from(unasked, ([identity, value]) => [looseFormOf(identity), value]));
  const leftOver = new Map(respelt);
  if (respelt.size > 0)
    for (const identity of asked) if (!values.has(identity)) leftOver.delete(looseFormOf(identity));
  if (leftOver.size > 0 || values.size < items.length) {
    const message =
      'the result has items whose id was not asked for, or several with one id, and those are left out. Check `id`.';
    observer.warn(method, 'batch ids', message);
  }
  const missing = leftOver.size > 0 ? ABANDONED : absent;
  return asked.map((identity) =>
    values.has(identity) ? values.get(identity) : (respelt.get(looseFormOf(identity)) ?? missing),
  );
}
