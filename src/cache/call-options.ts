import { isMap } from 'node:util/types';
import type { TimeUnit } from './api/enums.js';
import {
  callback,
  type FieldParsers,
  flag,
  type Parsed,
  parseFields,
  record,
  within,
} from './config/fields.js';
import { PER_CALL } from './config/fingerprint.js';
import { defaultProtection, parseProtection, parseRefresh } from './config/load-settings.js';
import type { ManagerConfig } from './config/manager-config.js';
import { parseDuration } from './config/quantities.js';
import { CacheError } from './errors.js';
import { encodeTags } from './keys/tags.js';
import { type CallExpression, isThenable, type LoadPlan } from './load/call.js';
import type { EntryOptions } from './storage/entry.js';
import type { Storage } from './storage/storage.js';

export type AppLoadSettings = Pick<ManagerConfig, 'runInScope' | 'penetrationProtect'>;

function reject(problem: string): never {
  throw new CacheError('CACHE_INVALID_ARGUMENT', problem);
}

function parse<P extends FieldParsers>(method: string, options: unknown, fields: P): Parsed<P> {
  return options === undefined ? {} : parseFields(options, fields, within(method, reject));
}

const durationIn =
  (unit: TimeUnit | undefined) =>
  (value: unknown): number =>
    parseDuration(value, unit);
const tags = (value: unknown): unknown => value;

export function readPutOptions(method: string, options: unknown, storage: Storage): EntryOptions {
  const given = parse(method, options, { expire: durationIn(storage.config.timeUnit), tags });
  storage.usesTags ||= given.tags !== undefined;
  return {
    life: given.expire,
    tags: given.tags === undefined ? undefined : encodeTags(given.tags),
    isPut: true,
  };
}

export function readLockLife(duration: unknown, unit?: TimeUnit): number {
  if (duration === undefined)
    reject("tryLock: `expire` is required: say when the lock frees itself, as in tryLock(key, '30s').");
  const life = parse('tryLock', { expire: duration }, { expire: durationIn(unit) }).expire!;
  return life < Infinity
    ? life
    : reject("tryLock: `expire` can't be 'forever', or a holder that dies would keep the lock.");
}

export function expectFunction(method: string, name: string, value: unknown): void {
  if (typeof value !== 'function') reject(`${method}: \`${name}\` must be a function.`);
}

/** A string is iterable too, but is one key, not a list of them. */
export function listFrom<T>(method: string, items: Iterable<T>): T[] {
  if (typeof items !== 'object' || typeof items?.[Symbol.iterator] !== 'function')
    reject(`${method}: pass a list, a Set or a Map.`);
  return [...items];
}

/** A promise would count as true, and have every value stored. */
const asPostCondition =
  (test: (value: unknown) => unknown): CallExpression =>
  (_args, _target, value) => {
    const answer = test(value);
    if (!isThenable(answer)) return answer;
    answer.then(undefined, () => undefined);
    throw new CacheError('CACHE_EXPRESSION', '`postCondition` gave a promise: make it synchronous.');
  };

/** The plan of a call through the `Cache` API, whose `args` are the key alone. */
export function planOf(
  method: string,
  owner: object,
  options: unknown,
  storage: Storage,
  app: AppLoadSettings,
  load: (key: unknown) => unknown,
): LoadPlan {
  const { config } = storage;
  const expire = durationIn(config.timeUnit);
  const given = parse(method, options, {
    expire,
    tags,
    cacheNullValue: flag,
    postCondition: callback<(value: unknown) => unknown>(),
    penetrationProtect: record,
    refresh: record,
  });
  const report = within(method, reject);
  if (given.refresh && config.scoped && !app.runInScope)
    report('`refresh` under a `keyScope` needs `runInScope`.');
  if (given.refresh && config.cacheType === 'REQUEST') report("a REQUEST cache can't `refresh`.");
  const tagsOf = typeof given.tags === 'function' ? (given.tags as (value: unknown) => unknown) : undefined;
  if (!tagsOf) encodeTags(given.tags);
  storage.usesTags ||= given.tags !== undefined;
  return {
    method,
    owner,
    protection: given.penetrationProtect
      ? parseProtection(given.penetrationProtect, report)
      : defaultProtection(app),
    refresh: given.refresh && parseRefresh(given.refresh, report, config.timeUnit),
    load: ([key]) => load(key),
    keyOf: ([key]) => key,
    tags:
      given.tags === undefined ? undefined : (_args, _target, value) => (tagsOf ? tagsOf(value) : given.tags),
    earlyTags: given.tags === undefined || tagsOf ? undefined : () => encodeTags(given.tags),
    tagsBy: given.tags === undefined ? undefined : PER_CALL,
    life: given.expire,
    cacheNullValue: given.cacheNullValue,
    postCondition: given.postCondition && asPostCondition(given.postCondition),
  };
}

export function expectMap(method: string, result: unknown): ReadonlyMap<unknown, unknown> {
  if (isMap(result)) return result;
  throw new CacheError('CACHE_RETURN_KIND', `${method} must give a Map from key to value.`);
}
