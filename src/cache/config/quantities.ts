import type { TimeUnit } from '../api/enums.js';
import { CacheError } from '../errors.js';

const UNIT_MS: Record<TimeUnit, number> = {
  MILLISECONDS: 1,
  SECONDS: 1000,
  MINUTES: 60_000,
  HOURS: 3_600_000,
  DAYS: 86_400_000,
};

const UNIT_NAMES: [RegExp, number][] = [
  [/^(ms|msecs?|millis|milliseconds?)$/, UNIT_MS.MILLISECONDS],
  [/^(s|secs?|seconds?)$/, UNIT_MS.SECONDS],
  [/^(m|mins?|minutes?)$/, UNIT_MS.MINUTES],
  [/^(h|hrs?|hours?)$/, UNIT_MS.HOURS],
  [/^(d|days?)$/, UNIT_MS.DAYS],
  [/^(w|weeks?)$/, 7 * UNIT_MS.DAYS],
];

/** Past this, adding a duration to a clock would lose milliseconds. */
const LONGEST_MS = 1000 * 365 * UNIT_MS.DAYS;
const NUMBER = String.raw`\d+(?:_\d+)*(?:\.\d+)?`;
const BARE_NUMBER = new RegExp(`^-?${NUMBER}$`);
const TERM = new RegExp(`(${NUMBER})\\s*([a-z]+)\\s*`, 'y');
const ISO = /^p(?=.)([\d.]+w)?([\d.]+d)?(?:t(?=.)([\d.]+h)?([\d.]+m)?([\d.]+s)?)?$/;
const SIZE = new RegExp(`^(${NUMBER})\\s*(?:([kmg])(?:i?b)?|b|bytes?)?$`);

const toNumber = (digits: string): number => Number(digits.replaceAll('_', ''));

/** How a message shows a value. The contents of an object may be secret. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'a list';
  return Object(value) === value ? 'an object' : String(value);
}

/** An error whose message continues the name of the option, as in "`expire` is 0: …". */
export function refuse(value: unknown, advice: string): CacheError {
  return new CacheError('CACHE_CONFIG', `is ${show(value)}: ${advice}`);
}

function sumTerms(text: string): number {
  const terms = ISO.exec(text)?.slice(1).join('') ?? text;
  let total = terms === '' ? NaN : 0;
  for (TERM.lastIndex = 0; TERM.lastIndex < terms.length;) {
    const [, amount = '', unit = ''] = TERM.exec(terms) ?? [];
    total += toNumber(amount) * (UNIT_NAMES.find(([name]) => name.test(unit))?.[1] ?? NaN);
    if (Number.isNaN(total)) break;
  }
  return total;
}

/** Milliseconds, with `Infinity` for `'forever'`. A bare number counts in `unit`, and is refused without one. */
function parseTime(value: unknown, unit: TimeUnit | undefined, forms: string): number {
  const text = typeof value === 'string' ? value.trim().toLowerCase() : '';
  if (text === 'forever') return Infinity;
  const bare = typeof value === 'number' ? value : BARE_NUMBER.test(text) ? toNumber(text) : undefined;
  let ms: number;
  if (bare === undefined) ms = text.startsWith('-') ? -sumTerms(text.slice(1)) : sumTerms(text);
  else if (unit) ms = bare * UNIT_MS[unit];
  else throw refuse(value, `a timeout needs a unit, such as '${bare}ms' or '${bare}s'`);
  if (Number.isNaN(ms)) throw refuse(value, `use ${forms}`);
  if (ms <= 0 || ms > LONGEST_MS) throw refuse(value, `it must be above zero and finite: use ${forms}`);
  return Math.max(1, Math.round(ms));
}

/** Milliseconds of an expiry or an interval; `Infinity` for `'forever'`. */
export function parseDuration(value: unknown, unit: TimeUnit = 'SECONDS'): number {
  const forms = `a number of ${unit.toLowerCase()}, or a duration such as '500ms', '30s', '5 min', '1h30m', 'PT5M' or 'forever'`;
  return parseTime(value, unit, forms);
}

/** Milliseconds of a timeout, which must fit a timer. A bare number needs an explicit `unit`. */
export function parseTimeout(value: unknown, unit?: TimeUnit): number {
  const ms = parseTime(value, unit, `a duration with a unit, such as '250ms', '10s' or 'PT1M'`);
  if (ms > 24 * UNIT_MS.DAYS) throw refuse(value, `a timeout is at most '24d'`);
  return ms;
}

/** Bytes of a size. */
export function parseByteSize(value: unknown): number {
  const [, amount, prefix] = typeof value === 'string' ? (SIZE.exec(value.trim().toLowerCase()) ?? []) : [];
  const scale = prefix ? 1024 ** ('kmg'.indexOf(prefix) + 1) : 1;
  const bytes = amount === undefined ? value : Math.floor(toNumber(amount) * scale);
  if (typeof bytes === 'number' && Number.isSafeInteger(bytes) && bytes > 0) return bytes;
  throw refuse(value, `use a number of bytes above zero, or a size such as '512KB' or '8MB'`);
}
