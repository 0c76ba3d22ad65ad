import { CacheError } from '../../cache/index.js';
import { areEqualValues, compareDecimals } from './value-objects.js';

export const isNil = (value: unknown): value is null | undefined => value === null || value === undefined;

const isNumeric = (value: unknown): value is number | bigint =>
  typeof value === 'number' || typeof value === 'bigint';

function equals(left: unknown, right: unknown): boolean {
  if (isNumeric(left) && isNumeric(right)) return left == right;
  return left === right || (isNil(left) && isNil(right)) || areEqualValues(left, right);
}

/** Negative, zero or positive; `NaN` when the two have no order. As in SpEL, null is below everything. */
function compare(left: unknown, right: unknown): number {
  if (isNil(left) || isNil(right)) return Number(isNil(right)) - Number(isNil(left));
  const order = compareDecimals(left, right);
  if (order !== undefined) return order;
  if (left < right) return -1;
  if (left > right) return 1;
  return left <= right ? 0 : NaN;
}

/** The text of a moment or a dayjs date ends at its seconds. */
function droppedMilliseconds(value: { millisecond?: unknown }): string {
  const isDate = '_isAMomentObject' in value || '$ms' in value;
  const count: unknown = isDate && typeof value.millisecond === 'function' && value.millisecond.call(value);
  return typeof count === 'number' && count > 0 ? ` ${count}ms` : '';
}

/** JavaScript's own text for a date drops its milliseconds, and for an object everything: keys would collide. */
function textOf(value: unknown): string {
  if (Object(value) !== value) return String(value);
  if (Array.isArray(value)) return value.map(textOf).join();
  if (Object.prototype.toString.call(value) === '[object Date]') return (value as Date).toISOString();
  const text = String(value) + droppedMilliseconds(value as object);
  if (typeof value !== 'function' && !text.startsWith('[object ')) return text;
  throw new CacheError(
    'CACHE_EXPRESSION',
    "+ cannot turn an object into text: use one of its properties, or a list such as ['user', #filter]",
  );
}

const isWhole = (value: unknown): value is number | bigint =>
  typeof value === 'bigint' || Number.isInteger(value);

/** Computes in bigints when one side is a bigint and the other is whole, where JavaScript would throw. */
function arithmetic(small: (a: number, b: number) => number, big: (a: bigint, b: bigint) => bigint) {
  return (left: unknown, right: unknown): number | bigint =>
    (typeof left === 'bigint' || typeof right === 'bigint') && isWhole(left) && isWhole(right)
      ? big(BigInt(left), BigInt(right))
      : small(Number(left), Number(right));
}

const sum = arithmetic(
  (a, b) => a + b,
  (a, b) => a + b,
);

const isTextual = (value: unknown): boolean => typeof value === 'string' || Object(value) === value;

/** The operators that always evaluate both sides. */
export const EAGER_OPERATORS = {
  '==': equals,
  '!=': (left, right) => !equals(left, right),
  '<': (left, right) => compare(left, right) < 0,
  '<=': (left, right) => compare(left, right) <= 0,
  '>': (left, right) => compare(left, right) > 0,
  '>=': (left, right) => compare(left, right) >= 0,
  '+': (left, right) =>
    isTextual(left) || isTextual(right) ? textOf(left) + textOf(right) : sum(left, right),
  '-': arithmetic(
    (a, b) => a - b,
    (a, b) => a - b,
  ),
  '*': arithmetic(
    (a, b) => a * b,
    (a, b) => a * b,
  ),
  '/': arithmetic(
    (a, b) => a / b,
    (a, b) => a / b,
  ),
  '%': arithmetic(
    (a, b) => a % b,
    (a, b) => a % b,
  ),
  '^': arithmetic(
    (a, b) => a ** b,
    (a, b) => a ** b,
  ),
} satisfies Record<string, (left: unknown, right: unknown) => unknown>;

/**
 * For each short-circuiting operator, whether its left side is the answer. They give an operand and not a
 * boolean, or `#name || 'all'` would make every key `true`.
 */
export const LAZY_OPERATORS = {
  '&&': (left) => !left,
  '||': (left) => Boolean(left),
  '??': (left) => !isNil(left),
  '?:': (left) => !isNil(left) && left !== '',
} satisfies Record<string, (left: unknown) => boolean>;

export type BinaryOperator = keyof typeof EAGER_OPERATORS | keyof typeof LAZY_OPERATORS;

export const isLazy = (operator: BinaryOperator): operator is keyof typeof LAZY_OPERATORS =>
  operator in LAZY_OPERATORS;

export const UNARY_OPERATORS = {
  '!': (value) => !value,
  '-': (value) => (typeof value === 'bigint' ? -value : -Number(value)),
  '+': (value) => (typeof value === 'bigint' ? value : Number(value)),
} satisfies Record<string, (value: unknown) => unknown>;
