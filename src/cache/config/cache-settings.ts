import { CacheType, type TimeUnit } from '../api/enums.js';
import type { CacheOptions, CallContext, Class, SerialPolicy } from '../api/options.js';
import { eviction } from './eviction-setting.js';
import {
  accepting,
  callback,
  type FieldParser,
  flag,
  hasMethods,
  listOf,
  oneOf,
  orOff,
  type Parsed,
  timeUnit,
} from './fields.js';
import { parseByteSize, parseDuration, parseTimeout } from './quantities.js';

/** An `expire` that is computed for each call. */
export interface ComputedExpiry {
  readonly compute: (call: CallContext) => unknown;
  readonly unit: TimeUnit | undefined;
}

const share = accepting<number>(
  (value) => typeof value === 'number' && value >= 0 && value <= 1,
  'use a number from 0 to 1',
);

const version = accepting<string | number>(
  (value) => typeof value === 'string' || Number.isFinite(value),
  'use a string or a number',
);

/** The parsers of `CacheOptions`. A bare number counts in the `timeUnit` beside it, else in `inherited`. */
export function cacheFields(inherited?: TimeUnit) {
  const duration: FieldParser<number> = (value, unit) => parseDuration(value, unit ?? inherited);
  return {
    cacheType: oneOf(Object.values(CacheType)),
    expire: (value, unit): number | ComputedExpiry =>
      typeof value === 'function'
        ? { compute: value as ComputedExpiry['compute'], unit: unit ?? inherited }
        : duration(value, unit),
    timeUnit,
    localExpire: duration,
    expireAfterAccess: orOff(duration),
    jitter: share,
    cacheNullValue: flag,
    nullExpire: duration,
    localLimit: accepting<number>(
      (value) => Number.isSafeInteger(value) && (value as number) > 0,
      "use a whole number above zero; for no limit, use eviction: 'NONE'",
    ),
    localMaxBytes: orOff(parseByteSize),
    eviction,
    keepRecent: accepting<number>(
      (value) => Number.isSafeInteger(value) && (value as number) >= 0,
      'use a whole number of entries, from 0',
    ),
    flushInterval: orOff(duration),
    readOnly: flag,
    syncLocal: accepting<boolean | 'strict'>(
      (value) => typeof value === 'boolean' || value === 'strict',
      "use true, false or 'strict'",
    ),
    enabled: flag,
    serialPolicy: accepting<SerialPolicy>(
      (value) => hasMethods(value, 'encode', 'decode'),
      'use an object with encode(value) and decode(data)',
    ),
    keyConvertor: orOff(
      accepting<Exclude<CacheOptions['keyConvertor'], 'off' | undefined>>(
        (value) => value === 'sorted' || typeof value === 'function',
        "use 'sorted' or a function that returns a string",
      ),
    ),
    types: listOf<Class>(
      (item) => typeof item === 'function' && item.prototype !== undefined && item.name !== '',
      'use a list of named classes; an undefined one points to a circular import',
    ),
    version: orOff((value, unit) => String(version(value, unit))),
    staleIfError: orOff(duration),
    staleWhen: callback<(error: unknown) => boolean>(),
    softTimeout: orOff(parseTimeout),
    loadTimeout: orOff(parseTimeout),
    verify: share,
    verifyIgnore: listOf<string>(
      (item) => typeof item === 'string' && item !== '',
      "use a list of property names, such as ['generatedAt']",
    ),
    track: flag,
    requestCopy: flag,
    scoped: flag,
  } satisfies Record<keyof CacheOptions, FieldParser>;
}

/** One source's `CacheOptions`, checked, with durations in milliseconds and sizes in bytes. */
export type CacheSettings = Parsed<ReturnType<typeof cacheFields>>;
