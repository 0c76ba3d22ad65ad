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

/** JSON takes at most this many bytes for a character, as in `\u0000`. */
const CHARACTER_BYTES = 6;
/** And this many for a number, or for the marks around any other value, with its name's quotes and a comma. */
const VALUE_BYTES = 32;
/** Up to this many objects, looking through a list takes less time than hashing them. */
const FEW_OBJECTS = 16;

const isPlainScalar = (value: unknown): boolean =>
  typeof value === 'number'
    ? Number.isFinite(value) && !Object.is(value, -0)
    : typeof value === 'boolean' || value === null;

/** One walk of one value. */
class PlainJsonCheck {
  values = 0;
  characters = 0;
  nameCharacters = 0;
  private seen: object[] | Set<object> = [];

  constructor(
    private readonly known: KnownTypes,
    private readonly rules: EncoderRules,
  ) {}

  passes(value: unknown, depth: number): boolean {
    if (typeof value === 'string') this.characters += value.length;
    if (++this.values + this.characters > this.rules.maxSize) return false;
    if (typeof value === 'string') return true;
    return typeof value === 'object' && value !== null ? this.object(value, depth) : isPlainScalar(value);
  }

  private object(value: object, depth: number): boolean {
    if (depth >= this.rules.maxDepth || types.isProxy(value) || !this.isNew(value)) return false;
    const { form } = this.known.kindOf(value);
    return Array.isArray(value)
      ? form === 'Array' && this.items(value, depth + 1)
      : form === 'Object' && this.fields(value as Record<string, unknown>, depth + 1);
  }

  private isNew(value: object): boolean {
    const { seen } = this;
    if (!Array.isArray(seen)) return seen.size < seen.add(value).size;
    if (seen.includes(value)) return false;
    if (seen.push(value) === FEW_OBJECTS) this.seen = new Set(seen);
    return true;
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
      this.nameCharacters += name.length;
      count++;
    }
    return (
      Object.getOwnPropertyNames(fields).length === count && Object.getOwnPropertySymbols(fields).length === 0
    );
  }
}

/**
 * The most bytes that a value's JSON can take, or undefined if the value would not come back from JSON exactly as it
 * is. This builds nothing, so it takes half the time of `Encoder`, which gets whatever this turns down and finds the
 * reason, if there is one.
 */
export function plainJsonBound(value: unknown, known: KnownTypes, rules: EncoderRules): number | undefined {
  if (isPlainScalar(value)) return VALUE_BYTES;
  const check = new PlainJsonCheck(known, rules);
  if (!check.passes(value, 0)) return undefined;
  return check.values * VALUE_BYTES + (check.characters + check.nameCharacters) * CHARACTER_BYTES;
}
