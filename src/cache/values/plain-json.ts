import { types } from 'node:util';
import { hasExtraFields } from './built-in-types.js';
import type { EncoderRules } from './encoder.js';
import type { KnownTypes } from './known-types.js';

type Question = (this: object, name: string) => unknown;

/** These allocate nothing, where a descriptor for each property slows the fills of a long list by a fifth. */
const { hasOwnProperty, __lookupGetter__: lookUpGetter } = Object.prototype as unknown as Record<
  'hasOwnProperty' | '__lookupGetter__',
  Question
>;

/**
 * Tells whether a value would come back from JSON exactly as it is. It builds nothing, so it takes half the time
 * of `Encoder`, which gets whatever this turns down and finds the reason, if there is one.
 */
export class PlainJsonCheck {
  private size = 0;
  private readonly seen = new Set<object>();

  constructor(
    private readonly known: KnownTypes,
    private readonly rules: EncoderRules,
  ) {}

  passes(value: unknown, depth = 0): boolean {
    this.size += typeof value === 'string' ? value.length + 1 : 1;
    if (this.size > this.rules.maxSize) return false;
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
    if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
    if (typeof value !== 'object' || depth >= this.rules.maxDepth || types.isProxy(value)) return false;
    const { size } = this.seen;
    if (this.seen.add(value).size === size) return false;
    const { form } = this.known.kindOf(value);
    return Array.isArray(value)
      ? form === 'Array' && this.items(value, depth + 1)
      : form === 'Object' && this.fields(value as Record<string, unknown>, depth + 1);
  }

  private items(items: unknown[], depth: number): boolean {
    for (let index = 0; index < items.length; index++) if (!this.passes(items[index], depth)) return false;
    return !hasExtraFields(items);
  }

  private fields(fields: Record<string, unknown>, depth: number): boolean {
    let count = 0;
    for (const name in fields) {
      if (!hasOwnProperty.call(fields, name) || lookUpGetter.call(fields, name) !== undefined) return false;
      if (!this.passes(fields[name], depth)) return false;
      count++;
    }
    return (
      Object.getOwnPropertyNames(fields).length === count && Object.getOwnPropertySymbols(fields).length === 0
    );
  }
}
