import { isDeepStrictEqual, types } from 'node:util';
import { Emissions } from './emissions.js';
import { stepTo } from './refusal.js';
import type { ValueCodec } from './value-codec.js';

type Fields = Record<string, unknown>;

const classNameOf = (value: object): string | undefined =>
  (Object.getPrototypeOf(value) as object | null)?.constructor?.name;

/** Two loads that give the same error seldom give it the same stack. */
const namesOf = (value: object): string[] =>
  types.isNativeError(value)
    ? Object.getOwnPropertyNames(value).filter((name) => name !== 'stack')
    : Object.keys(value);

/**
 * The path to the first place where two cached values differ, such as `.price`. Property order doesn't count, nor
 * do the `ignored` properties. A path ends at a `Map` or a `Set`, whose keys are data that the log must not show.
 */
export function firstDifference(
  a: unknown,
  b: unknown,
  codec: ValueCodec,
  ignored: readonly string[],
): string | undefined {
  const visited = new Map<object, Set<object>>();

  function isVisited(left: object, right: object): boolean {
    const rights = visited.get(left) ?? new Set();
    if (rights.has(right)) return true;
    visited.set(left, rights.add(right));
    return false;
  }

  function sameWhole(left: unknown, right: unknown): boolean {
    try {
      return codec.same(left, right);
    } catch {
      return isDeepStrictEqual(left, right);
    }
  }

  /** What an object holds other than in properties, if that can be read. */
  function contentsOf(value: object): unknown {
    return types.isMap(value) || types.isSet(value) ? [...value] : codec.dataOf(value);
  }

  function compare(left: unknown, right: unknown): string | undefined {
    if (Object.is(left, right)) return undefined;
    if (typeof left !== 'object' || typeof right !== 'object' || !left || !right) return '';
    if (isVisited(left, right) || sameWhole(left, right)) return undefined;
    if (classNameOf(left) !== classNameOf(right)) return '';
    const names = new Set([...namesOf(left), ...namesOf(right)]);
    if ((names.size === 0 && !types.isNativeError(left)) || types.isMap(left) || types.isSet(left)) {
      const contents = contentsOf(left);
      if (contents === undefined || compare(contents, contentsOf(right)) !== undefined) return '';
    }
    const isList = Array.isArray(left);
    const hasProperties = !isList && !ArrayBuffer.isView(left) && !(left instanceof Emissions);
    for (const name of names) {
      if (hasProperties && ignored.includes(name)) continue;
      const inBoth = Object.hasOwn(left, name) && Object.hasOwn(right, name);
      const rest = inBoth ? compare((left as Fields)[name], (right as Fields)[name]) : '';
      if (rest !== undefined) return stepTo(isList ? Number(name) : name) + rest;
    }
    return undefined;
  }

  return compare(a, b);
}
