import type { Mask, NamedCache, Stamp, WriteSet } from '../../cache/index.js';
import { type CompiledExpression, early } from '../expression/compile-expression.js';

/** One decorator's share in one call. While the method runs, it masks the entries that it is going to write. */
export interface BegunStep extends Mask {
  /** Adds the writes once the method has succeeded. Without a stamp, an update only removes. */
  finish(result: unknown, writes: WriteSet, stamp: Stamp | undefined): void;
  /** Adds the writes that are due once the method has thrown. What only its result could name goes whole. */
  fail(writes: WriteSet): void;
}

/** One `@CacheUpdate` or `@CacheInvalidate`. Nothing here throws. */
export interface WriteStep {
  /** The cache to take a stamp for, if this step stores. */
  storesInto(): NamedCache | undefined;
  /** Notes what the arguments say before the method can change them. */
  begin(args: unknown[], target: unknown): BegunStep;
}

/** `doubt` if the condition threw, or held only before the method changed its arguments. A write then removes. */
export type Verdict = 'yes' | 'no' | 'doubt';

/** One call's `condition`, before and after its method. */
export class BegunCondition {
  private readonly heldBefore: boolean | undefined;

  constructor(
    private readonly condition: CompiledExpression | undefined,
    private readonly args: unknown[],
    private readonly target: unknown,
    private readonly fault: (error: unknown) => void,
  ) {
    this.heldBefore = this.holdsWithoutResult();
  }

  verdictOn(result: unknown): Verdict {
    if (!this.condition) return 'yes';
    try {
      return this.condition.evaluate(this.args, this.target, result)
        ? 'yes'
        : this.heldBefore
          ? 'doubt'
          : 'no';
    } catch (error) {
      this.fault(error);
      return 'doubt';
    }
  }

  /** Whether it may hold for a method that has thrown. */
  get mayHold(): boolean {
    return this.heldBefore !== false || this.holdsWithoutResult() !== false;
  }

  private holdsWithoutResult(): boolean | undefined {
    return !this.condition || early(this.condition, this.args, this.target, Boolean);
  }
}
