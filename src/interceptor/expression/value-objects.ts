import { types } from 'node:util';
import { hexOfObjectId } from '../../cache/index.js';

/* Objects that stand for a value. Each copy from a cache or a database is another object, so identity says nothing. */

type Marked = Record<string, unknown>;

const isObject = (value: unknown): value is Marked => typeof value === 'object' && value !== null;

/** The time of a `Date`, or of a date of moment, dayjs or luxon. */
function timeOf(value: Marked): number | undefined {
  const isDate =
    types.isDate(value) || '_isAMomentObject' in value || '$ms' in value || 'isLuxonDateTime' in value;
  return isDate ? Number(value) : undefined;
}

/** The comparison of decimal.js, Prisma's `Decimal`, big.js and bignumber.js. */
function comparerOf(value: unknown): ((other: string) => unknown) | undefined {
  if (!isObject(value) || !('s' in value && 'e' in value && 'plus' in value)) return undefined;
  const compare = value.comparedTo ?? value.cmp;
  return typeof compare === 'function' ? (other) => compare.call(value, other) as unknown : undefined;
}

const isNumber = (value: unknown): boolean =>
  Number.isFinite(value) || typeof value === 'bigint' || comparerOf(value) !== undefined;

/** The order of a decimal and another number, or else undefined. JavaScript would compare two decimals as text. */
export function compareDecimals(left: unknown, right: unknown): number | undefined {
  const ofLeft = comparerOf(left);
  const compare = ofLeft ?? comparerOf(right);
  const other = ofLeft ? right : left;
  if (!compare || !isNumber(other)) return undefined;
  const text = String(other);
  // big.js has no such numbers, and throws at them.
  if (!/\d/.test(text)) return Number(left) === Number(right) ? 0 : Number(left) - Number(right);
  return Number(compare(text) ?? NaN) * (ofLeft ? 1 : -1);
}

/** Whether these are one `ObjectId`, one time or one decimal number. */
export function areEqualValues(left: unknown, right: unknown): boolean {
  if (compareDecimals(left, right) === 0) return true;
  if (!isObject(left) || !isObject(right)) return false;
  const hex = hexOfObjectId(left);
  if (hex !== undefined) return hex === hexOfObjectId(right);
  const time = timeOf(left);
  return time !== undefined && time === timeOf(right);
}
