import { TimeUnit } from '../api/enums.js';
import { CacheError, messageOf } from '../errors.js';
import { adviceOnUnknown } from './nearest-name.js';
import { refuse, show } from './quantities.js';

/** Turns what a user gave into a setting, or throws an error whose message continues the option's name. */
export type FieldParser<T = unknown> = (value: unknown, unit: TimeUnit | undefined) => T;
export type FieldParsers = Record<string, FieldParser & { readonly holds?: readonly string[] }>;
export type Parsed<P extends FieldParsers> = { -readonly [K in keyof P]?: ReturnType<P[K]> };

/** Collects the mistakes found in one place, such as one decorator. */
export type Report = (problem: string) => void;

/** A `Report` that puts `place` before each mistake. */
export function within(place: string, report: Report): Report {
  return (problem) => report(`${place}: ${problem}`);
}

/** Parses an options object. Each mistake is reported and its field left out, so that all are found at once. */
export function parseFields<P extends FieldParsers>(
  input: unknown,
  parsers: P,
  report: Report,
  required: readonly (keyof P & string)[] = [],
): Parsed<P> {
  const parsed: Record<string, unknown> = {};
  const given = (input ?? {}) as Record<string, unknown>;
  if (typeof given !== 'object' || Array.isArray(given)) {
    report(`the options are ${show(input)}: use an object.`);
    return {};
  }
  const unit = Object.values(TimeUnit).find((name) => name === String(given.timeUnit).toUpperCase());
  for (const [name, value] of Object.entries(given)) {
    const parse = Object.hasOwn(parsers, name) ? parsers[name] : undefined;
    if (!parse) {
      const known = new Map(Object.entries(parsers).map(([option, { holds }]) => [option, holds]));
      report(`\`${name}\` is not an option. ${adviceOnUnknown(name, known)}`);
    } else if (value !== undefined) {
      try {
        parsed[name] = parse(value, unit);
      } catch (error) {
        report(`\`${name}\` ${messageOf(error).replace(/(?<![.?])$/, '.')}`);
      }
    }
  }
  for (const name of required) if (given[name] === undefined) report(`\`${name}\` is required: add it.`);
  return parsed as Parsed<P>;
}

/** A parser that passes on the values for which `test` holds. */
export function accepting<T>(test: (value: unknown) => boolean, advice: string): FieldParser<T> {
  return (value) => {
    if (test(value)) return value as T;
    throw refuse(value, advice);
  };
}

/** A parser for one of some names, in any letter case. */
export function oneOf<T extends string>(names: readonly T[]): FieldParser<T> {
  return (value) => {
    const wanted = typeof value === 'string' ? value.trim().toLowerCase() : undefined;
    const name = names.find((candidate) => candidate.toLowerCase() === wanted);
    if (name) return name;
    throw refuse(value, `use ${names.length > 1 ? 'one of ' : ''}${names.join(', ')}`);
  };
}

export const isOff = (value: unknown): boolean =>
  typeof value === 'string' && /^(off|none)$/i.test(value.trim());

/** For a setting that is off by default. `'off'` gives an undefined field, which hides those of weaker sources. */
export function orOff<T>(parse: FieldParser<T>): FieldParser<T | undefined> {
  return (value, unit) => (isOff(value) ? undefined : parse(value, unit));
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const hasMethods = (value: unknown, ...names: string[]): boolean =>
  isRecord(value) && names.every((name) => typeof value[name] === 'function');

export const flag = accepting<boolean>((value) => typeof value === 'boolean', 'use true or false');
export const text = accepting<string>((value) => typeof value === 'string' && value !== '', 'use some text');
export const record = accepting<Record<string, unknown>>(isRecord, 'use an object');
export const timeUnit = oneOf(Object.values(TimeUnit));
export const callback = <F>(): FieldParser<F> =>
  accepting((value) => typeof value === 'function', 'use a function');

/** `record` for an object of these options, to which a misplaced one is pointed. */
export const recordOf = (holds: readonly string[]): typeof record =>
  Object.assign(record.bind(undefined), { holds });

export function listOf<T>(test: (item: unknown) => boolean, advice: string): FieldParser<readonly T[]> {
  return (value) => {
    if (!Array.isArray(value)) throw refuse(value, advice);
    const index = value.findIndex((item) => !test(item));
    if (index < 0) return value as T[];
    throw new CacheError(
      'CACHE_CONFIG',
      `has a wrong entry at index ${index} (${show(value[index])}): ${advice}`,
    );
  };
}
