import type { NamedCache, Stamp, WriteSet } from '../../cache/index.js';
import { type CompiledExpression, early } from '../expression/compile-expression.js';

/** Adds one decorator's writes once the method has succeeded. Without a stamp, an update only removes. */
export type FinishStep = (result: unknown, writes: WriteSet, stamp: Stamp | undefined) => void;

/** One `@CacheUpdate` or `@CacheInvalidate`. Nothing here throws. */
export interface WriteStep {
  /** The cache to take a stamp for, if this step stores. */
  storesInto(): NamedCache | undefined;
  /** Notes what the arguments say before the method can change them. */
  begin(args: unknown[], target: unknown): FinishStep;
}

/** `doubt` if the condition threw, or held only before the method changed its arguments. A write then removes. */
export type Verdict = 'yes' | 'no' | 'doubt';

export function beginCondition(
  condition: CompiledExpression | undefined,
  args: unknown[],
  target: unknown,
  fault: (error: unknown) => void,
): (result: unknown) => Verdict {
  if (!condition) return () => 'yes';
  const heldBefore = early(condition, args, target, Boolean);
  return (result) => {
    try {
      return condition.evaluate(args, target, result) ? 'yes' : heldBefore ? 'doubt' : 'no';
    } catch (error) {
      fault(error);
      return 'doubt';
    }
  };
}
