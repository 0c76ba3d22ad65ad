import { types } from 'node:util';
import { CacheError } from '../../cache/index.js';
import { isNil } from './operators.js';

/** The ways from a value to its class or prototype, and so to `Function`. */
const FORBIDDEN = new Set<unknown>([
  'constructor',
  'prototype',
  '__proto__',
  '__defineGetter__',
  '__defineSetter__',
  '__lookupGetter__',
  '__lookupSetter__',
]);

const failure = (message: string): CacheError => new CacheError('CACHE_EXPRESSION', message);

export const isForbidden = (key: unknown): boolean => FORBIDDEN.has(key);

/** Converts once, so that an object can't show the check one name and the read another. */
export function toPropertyKey(key: unknown): PropertyKey {
  if (typeof key === 'number' || typeof key === 'symbol') return key;
  const name = String(key);
  if (isForbidden(name)) throw failure(`"${name}" is out of reach of expressions`);
  return name;
}

/** Reads a key that is known to be allowed. */
export function readProperty(owner: unknown, key: PropertyKey): unknown {
  if (isNil(owner)) throw failure(`cannot read "${String(key)}" of ${owner}; if it may be absent, use ?.`);
  return (owner as Record<PropertyKey, unknown>)[key];
}

/** `owner[key]`, which for a `Map` is its entry, as in SpEL. */
export function readIndex(owner: unknown, key: unknown): unknown {
  return types.isMap(owner) ? owner.get(key) : readProperty(owner, toPropertyKey(key));
}

export function callMethod(owner: unknown, key: PropertyKey, args: unknown[]): unknown {
  const method = readProperty(owner, key);
  if (typeof method !== 'function') throw failure(`"${String(key)}" is not a method`);
  return Reflect.apply(method, owner, args);
}

/** What a projection runs over. A `Map` gives `{ key, value }` entries, as in SpEL. */
export function elementsOf(source: unknown): unknown[] {
  if (types.isMap(source)) return Array.from(source, ([key, value]) => ({ key, value }));
  if (typeof source === 'object' && source !== null && Symbol.iterator in source) {
    return Array.from(source as Iterable<unknown>);
  }
  throw failure(`.![ ] needs a list, a Set or a Map, and got ${source === null ? 'null' : typeof source}`);
}
