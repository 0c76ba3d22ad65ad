import { Inject, Optional } from '@nestjs/common';
import type { CacheManager } from '../cache/index.js';

/** The injection token of the `InstanceBinder`, and the brand that tells it from a mock. */
export const BINDER = Symbol.for('nestjs-method-cache.binder');

/** Under this, a bound instance holds its `InstanceBinder`. */
export const BOUND_TO = Symbol.for('nestjs-method-cache.bound-to');

const HOOK = Symbol.for('nestjs-method-cache.hook');

/** Ties instances to the caches of one app. */
export interface InstanceBinder {
  readonly [BINDER]: true;
  readonly manager: CacheManager | undefined;
  bind(instance: object): void;
}

/** What a bound instance holds in the slot of a join point. */
export interface BoundMethod {
  invoke(target: unknown, args: unknown[]): unknown;
}

export function hasBindingHook(instance: unknown): instance is object {
  return typeof instance === 'object' && instance !== null && HOOK in instance;
}

/**
 * Has Nest hand each new instance to the binder, by an optional property injection. Unlike a scan at start-up,
 * that reaches request-scoped, transient and lazy providers, and comes before any lifecycle hook.
 */
export function installBindingHook(prototype: object): void {
  if (HOOK in prototype) return;
  Object.defineProperty(prototype, HOOK, {
    set(this: object, binder: Partial<InstanceBinder> | undefined) {
      if (binder?.[BINDER] === true) binder.bind?.(this);
    },
  });
  Inject(BINDER)(prototype, HOOK);
  Optional()(prototype, HOOK);
}
