import { FIRST_LITERAL, valueOfLiteral } from './literals.js';

/** The types whose values are equal exactly when their canonical texts are. */
export type Kind = 'integer' | 'uuid' | 'text';

export const KINDS: ReadonlyMap<string, Kind> = new Map([
  ['int2', 'integer'],
  ['int4', 'integer'],
  ['int8', 'integer'],
  ['uuid', 'uuid'],
  ['text', 'text'],
  ['varchar', 'text'],
]);

/** A value in a statement. */
export type Term = { constant: string } | { parameter: number; isArray: boolean };

export interface Bindings {
  values: readonly unknown[] | undefined;
  literals: readonly string[];
}

const MAX_VALUES = 100;

/** The texts that the triggers log for rows that equal one of the terms. Undefined in doubt, or for too many. */
export function canonicalTexts(
  terms: readonly Term[],
  kind: Kind,
  bindings: Bindings,
): Set<string> | undefined {
  const texts = new Set<string>();
  for (const term of terms) {
    const values = valuesOf(term, bindings);
    if (!values) return undefined;
    for (const value of values) {
      if (value === null || value === undefined) continue;
      const text = canonicalText(value, kind);
      if (text === undefined || texts.add(text).size > MAX_VALUES) return undefined;
    }
  }
  return texts;
}

function valuesOf(term: Term, { values, literals }: Bindings): readonly unknown[] | undefined {
  if ('constant' in term) return [term.constant];
  if (term.parameter >= FIRST_LITERAL) {
    const value = valueOfLiteral(literals[term.parameter - FIRST_LITERAL] ?? '');
    return value === undefined || term.isArray ? undefined : [value];
  }
  if (!Array.isArray(values) || term.parameter > values.length) return undefined;
  const value: unknown = values[term.parameter - 1];
  if (!term.isArray) return [value];
  return Array.isArray(value) ? value : undefined;
}

function canonicalText(value: unknown, kind: Kind): string | undefined {
  // What the driver sends for an object is up to the object, and a buffer goes in binary form.
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  const text = String(value);
  if (kind === 'text') return text.toWellFormed();
  if (kind === 'integer') return /^ *[+-]?\d{1,30} *$/.test(text) ? BigInt(text).toString() : undefined;
  const digits = text.replace(/[{}-]/g, '').toLowerCase();
  return /^[\da-f]{32}$/.test(digits)
    ? digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
    : undefined;
}
