import type { Protection, Refresh } from '../config/load-settings.js';
import type { Key } from '../keys/key.js';
import type { ScopedKeys } from '../keys/scoped-keys.js';
import type { Dependants } from '../storage/dependants.js';
import type { Frame, OuterLoad } from '../storage/frames.js';
import type { Stamp } from '../storage/view.js';

export type CallExpression = (args: unknown[], target: unknown, result: unknown) => unknown;

/** How one method loads its entries. It is built once, so that a hit allocates nothing for it. */
export interface LoadPlan {
  /** How messages name the method. */
  readonly method: string;
  /** Calls share a load only if their plans have one owner. */
  readonly owner: object;
  readonly protection: Protection;
  readonly refresh: Refresh | undefined;
  /** Background calls of `load` that come together share one run of the method. */
  readonly isBatch?: boolean;
  /** Runs the method. */
  readonly load: (args: unknown[], target: unknown) => unknown;
  /** The key as the user gives it, to check that a background load is still about the same entry. */
  readonly keyOf: (args: unknown[], target: unknown) => unknown;
  readonly postCondition?: CallExpression;
  readonly tags?: CallExpression;
  /** The fingerprint of `tags`. */
  readonly tagsBy?: string;
  /** The tags before the method runs and can change its arguments, unless they need its result. */
  readonly earlyTags?: (args: unknown[], target: unknown) => Key[] | undefined;
  /** Overrides the cache's `expire`. */
  readonly life?: number;
  /** Overrides the cache's `cacheNullValue`. */
  readonly cacheNullValue?: boolean;
}

/** One call's read of one key. */
export interface Call {
  readonly key: Key;
  readonly plan: LoadPlan;
  readonly args: unknown[];
  readonly target: unknown;
  /** Loads for this caller, in place of the plan's `load`. */
  readonly run?: () => unknown;
  /** Told when the call starts to wait for another's load. */
  readonly onWait?: () => void;
  /** Set once the call has waited, so that its caller may have changed the arguments. */
  hasWaited?: boolean;
  /** What the cached calls beneath its load must know of it. */
  asOuter?: OuterLoad;
  /** The tracked loads around it. */
  dependants?: Dependants | undefined;
  needsLife?: boolean;
  /** The frame of a load that began before the cache was told of it. */
  readonly frame?: Frame;
  /** What the plan's `earlyTags` gave. */
  tags?: Key[];
  /** Another method served a stale value for the key while this call loaded. */
  mayRestOnStale?: boolean;
}

/** A load whose method was started by its caller, inside `frame`. */
export interface EarlyLoad {
  readonly stamp: Stamp;
  readonly asOuter: OuterLoad | undefined;
  readonly frame: Frame;
  readonly dependants: Dependants | undefined;
}

/** Whether the call's key still follows from its arguments, which their owner may have changed since. */
export function hasSameKey(keys: ScopedKeys, { key, plan, args, target }: Call): boolean {
  try {
    return keys.keyOf(plan.keyOf(args, target)) === key;
  } catch {
    return false;
  }
}

/** What a load gives when it has no result to keep or share, as when its Observable was unsubscribed. */
export const ABANDONED = Symbol('abandoned');

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as { then?: unknown } | null | undefined)?.then === 'function';

/** A lazy thenable, such as a query builder, does its work in the async context that first awaits it: this one. */
export const started = (result: unknown): unknown => (isThenable(result) ? Promise.resolve(result) : result);
