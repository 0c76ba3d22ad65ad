import type { Class } from '../cache/index.js';
import {
  type DecoratorName,
  type DecoratorUse,
  type JoinPoint,
  type Method,
  ownRecords,
  READ_MODIFIERS,
  READS,
  readsOrWrites,
  recordOf,
  type Site,
  WRITES,
} from './method-records.js';
import { WRAPPERS } from './wrappers.js';

/** A method as the instances of one class have it, with its own decorators and those it inherits. */
export interface DecoratedMethod {
  /** The override that instances call. */
  readonly site: Site;
  readonly uses: readonly DecoratorUse[];
  readonly joinPoint: JoinPoint | undefined;
  /** What `super` calls. */
  readonly overridden: DecoratedMethod | undefined;
}

/** Writes add up, since an override need not call `super`. Anything else replaces the parent's. */
function replaces(own: DecoratorName, inherited: DecoratorName): boolean {
  if (WRITES.includes(own)) return READS.includes(inherited) || READ_MODIFIERS.includes(inherited);
  if (READS.includes(own)) return READS.includes(inherited) || WRITES.includes(inherited);
  return own === inherited;
}

/** Wraps an override as its parent's decorators would have. */
function override(
  prototype: object,
  name: string | symbol,
  parent: DecoratedMethod | undefined,
): DecoratedMethod {
  const descriptor = Object.getOwnPropertyDescriptor(prototype, name) as {
    value: Method;
  };
  const record = recordOf(prototype, name, descriptor.value);
  const inherited = (parent?.uses ?? []).filter(
    (use) => !record.uses.some((own) => replaces(own.decorator, use.decorator)),
  );
  for (const use of [...inherited].reverse()) {
    const isJoined = record.joinPoint && readsOrWrites(use);
    const wrap = isJoined ? undefined : WRAPPERS[use.decorator];
    if (wrap)
      Object.defineProperty(prototype, name, { value: (descriptor.value = wrap(descriptor.value, record)) });
  }
  return {
    site: record.site,
    uses: [...inherited, ...record.uses],
    joinPoint: record.joinPoint,
    overridden: parent,
  };
}

const known = new WeakMap<object, ReadonlyMap<string | symbol, DecoratedMethod>>();

function methodsAt(prototype: object | null): ReadonlyMap<string | symbol, DecoratedMethod> {
  if (prototype === null) return new Map();
  const cached = known.get(prototype);
  if (cached) return cached;
  const methods = new Map(methodsAt(Object.getPrototypeOf(prototype) as object | null));
  for (const name of new Set([...methods.keys(), ...(ownRecords(prototype)?.keys() ?? [])])) {
    if (typeof Object.getOwnPropertyDescriptor(prototype, name)?.value !== 'function') continue;
    methods.set(name, override(prototype, name, methods.get(name)));
  }
  known.set(prototype, methods);
  return methods;
}

/** The writing methods that `super` can reach from an override. One that reads runs uncached there. */
export function overriddenWriters({ overridden }: DecoratedMethod): DecoratedMethod[] {
  if (!overridden) return [];
  const writes = overridden.joinPoint && overridden.uses.some(({ decorator }) => WRITES.includes(decorator));
  return [...(writes ? [overridden] : []), ...overriddenWriters(overridden)];
}

/** The decorated methods of a class. */
export function decoratedMethodsOf(type: Class): DecoratedMethod[] {
  return [...methodsAt(type.prototype as object).values()];
}
