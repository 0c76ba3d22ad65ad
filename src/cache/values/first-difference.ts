import { isDeepStrictEqual } from 'node:util';
import { stepTo } from './encoder.js';
import type { ValueCodec } from './value-codec.js';

type Fields = Record<string, unknown>;

/** The path to the first place where two cached values differ, such as `.price`. Property order doesn't count. */
export function firstDifference(a: unknown, b: unknown, codec: ValueCodec): string | undefined {
  const visited = new Set<unknown>();

  function sameWhole(left: unknown, right: unknown): boolean {
    try {
      return codec.same(left, right);
    } catch {
      return isDeepStrictEqual(left, right);
    }
  }

  function compare(left: unknown, right: unknown): string | undefined {
    if (Object.is(left, right)) return undefined;
    if (typeof left !== 'object' || typeof right !== 'object' || !left || !right) return '';
    if (visited.has(left) || sameWhole(left, right)) return undefined;
    visited.add(left);
    const names = new Set([...Object.keys(left), ...Object.keys(right)]);
    const classes = [left, right].map(
      (one) => (Object.getPrototypeOf(one) as object | null)?.constructor.name,
    );
    if (names.size === 0 || classes[0] !== classes[1]) return '';
    for (const name of names) {
      const inBoth = Object.hasOwn(left, name) && Object.hasOwn(right, name);
      const rest = inBoth ? compare((left as Fields)[name], (right as Fields)[name]) : '';
      if (rest !== undefined) return stepTo(Array.isArray(left) ? Number(name) : name) + rest;
    }
    return undefined;
  }

  return compare(a, b);
}
