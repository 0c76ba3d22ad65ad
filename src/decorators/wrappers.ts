import { isObservable, Observable } from 'rxjs';
import { enableCache } from '../cache/index.js';
import { BOUND_TO, type BoundMethod, hasBindingHook, type InstanceBinder } from './binding-hook.js';
import { type DecoratorName, type Method, type MethodRecord, WRITES } from './method-records.js';
import { noteUnboundWrite } from './unbound-writes.js';

/** Makes `wrapper` pass for `method`, to Nest and to other decorators. */
export function disguise(wrapper: Method, method: Method): Method {
  Object.defineProperties(wrapper, { name: { value: method.name }, length: { value: method.length } });
  // MikroORM's `@Transactional()` accepts only a function whose constructor is `AsyncFunction`.
  Object.setPrototypeOf(wrapper, Object.getPrototypeOf(method) as object | null);
  for (const key of Reflect.getOwnMetadataKeys(method)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), wrapper);
  }
  return Object.assign(wrapper, method);
}

const binderOf = (target: unknown) => (target as { [BOUND_TO]?: InstanceBinder } | undefined)?.[BOUND_TO];

function runUnbound(
  method: Method,
  { site, uses, mayClearNamespace }: MethodRecord,
  target: unknown,
  args: unknown[],
): unknown {
  const result = method.apply(target, args);
  if (
    hasBindingHook(target) &&
    !binderOf(target) &&
    (mayClearNamespace || uses.some(({ decorator }) => WRITES.includes(decorator)))
  ) {
    noteUnboundWrite(target, { name: site.name, args, result });
  }
  return result;
}

/**
 * A method has one join point. If another library's wrapper has come between two of these decorators, the join
 * point moves outside it, and the inner one is never bound.
 */
export function withJoinPoint(method: Method, record: MethodRecord): Method {
  if (record.joinPoint?.wrapper === method) return method;
  const slot = Symbol(String(record.site.name));
  const wrapper = disguise(function (...args) {
    const bound = (this as Record<symbol, BoundMethod | undefined> | undefined)?.[slot];
    return bound === undefined ? runUnbound(method, record, this, args) : bound.invoke(this, args);
  }, method);
  record.joinPoint = { slot, wrapper, method };
  return wrapper;
}

function withTransaction(method: Method): Method {
  return disguise(function (...args) {
    const manager = binderOf(this)?.manager;
    return manager ? manager.transaction(() => method.apply(this, args)) : method.apply(this, args);
  }, method);
}

/** `enableCache` for a method. An Observable does its work when it is subscribed, so that is covered too. */
export function runEnabled(run: () => unknown): unknown {
  const result = enableCache(run);
  return isObservable(result)
    ? new Observable((subscriber) => enableCache(() => result.subscribe(subscriber)))
    : result;
}

function withCacheEnabled(method: Method): Method {
  return disguise(function (...args) {
    return binderOf(this) ? runEnabled(() => method.apply(this, args)) : method.apply(this, args);
  }, method);
}

/** How each decorator wraps its method, if it does. */
export const WRAPPERS: Record<DecoratorName, ((method: Method, record: MethodRecord) => Method) | undefined> =
  {
    Cached: withJoinPoint,
    CachedBatch: withJoinPoint,
    CacheUpdate: withJoinPoint,
    CacheInvalidate: withJoinPoint,
    CacheInvalidateContainer: withJoinPoint,
    CacheRefresh: undefined,
    CachePenetrationProtect: undefined,
    CacheTransactional: withTransaction,
    EnableCache: withCacheEnabled,
    SkipCacheNamespace: undefined,
  };
