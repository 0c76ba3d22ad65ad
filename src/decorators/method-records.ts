import type { Class } from '../cache/index.js';
import type { Namespace } from './namespace-records.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

export type DecoratorName =
  | 'Cached'
  | 'CachedBatch'
  | 'CacheUpdate'
  | 'CacheInvalidate'
  | 'CacheInvalidateContainer'
  | 'CacheRefresh'
  | 'CachePenetrationProtect'
  | 'CacheTransactional'
  | 'EnableCache'
  | 'SkipCacheNamespace';

export const READS: readonly DecoratorName[] = ['Cached', 'CachedBatch'];
export const WRITES: readonly DecoratorName[] = [
  'CacheUpdate',
  'CacheInvalidate',
  'CacheInvalidateContainer',
];
export const READ_MODIFIERS: readonly DecoratorName[] = ['CacheRefresh', 'CachePenetrationProtect'];

/** Where a method is declared. Expressions take their parameter names from there. */
export interface Site {
  readonly type: Class;
  readonly name: string | symbol;
  /** The method as the first of these decorators found it. */
  readonly method: Method;
}

/** One decorator on one method, with its options as given. They are checked at boot. */
export interface DecoratorUse {
  readonly decorator: DecoratorName;
  readonly options: unknown;
  readonly site: Site;
  /** The `@CacheNamespace` that gave the method this decorator, if one did. */
  readonly namespace?: Namespace;
}

/** Whether the decorator reads or writes a cache, and so needs a join point. */
export const readsOrWrites = ({ decorator }: DecoratorUse): boolean =>
  READS.includes(decorator) || WRITES.includes(decorator);

/** A wrapper that hands calls to whatever its instance holds under `slot`. */
export interface JoinPoint {
  readonly slot: symbol;
  readonly wrapper: Method;
  readonly method: Method;
}

/** What the decorators of one class recorded about one of its own methods. */
export interface MethodRecord {
  readonly site: Site;
  readonly uses: DecoratorUse[];
  joinPoint?: JoinPoint;
  /** A namespace, of this class or of one below it, has the method in `writes`. */
  mayClearNamespace?: boolean;
  /** With `@CacheTransactional`: the method as each of these decorators above it found it. */
  aboveTransactional?: Method[];
}

const RECORDS = Symbol.for('nestjs-method-cache.records');

export function ownRecords(prototype: object): Map<string | symbol, MethodRecord> | undefined {
  return Reflect.getOwnMetadata(RECORDS, prototype) as Map<string | symbol, MethodRecord> | undefined;
}

export function recordOf(
  prototype: object,
  name: string | symbol,
  method: Method,
  site: Site = { type: prototype.constructor as Class, name, method },
): MethodRecord {
  const records = ownRecords(prototype) ?? new Map<string | symbol, MethodRecord>();
  Reflect.defineMetadata(RECORDS, records, prototype);
  let record = records.get(name);
  if (!record) records.set(name, (record = { site, uses: [] }));
  return record;
}
