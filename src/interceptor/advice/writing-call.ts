import { currentFrame, Frame, type Mask, type OuterLoad, type Stamp, WriteSet } from '../../cache/index.js';
import type { BegunStep, WriteStep } from './write-step.js';

export type Stamps = readonly (Stamp | undefined)[];

/** Which method a writing advice is for. */
export interface WritingMethod {
  readonly name: string | symbol;
  /** Instances have an override of it, so it runs only through `super`. */
  readonly isOverridden: boolean;
}

/** One call of a writing method: what it masks while it runs, and what it writes when it ends. */
export class WritingCall {
  /** One for each update that may not trust local copies yet. */
  loads: readonly OuterLoad[] = [];
  private readonly steps: BegunStep[];
  private readonly masks: Mask[];
  /** The writes of its `super` calls. They apply with its own, so that a key is written once. */
  private inherited: WriteSet | undefined;
  private readonly transactions = new Set<object>();
  private hasWritten = false;
  private readonly override: Frame | undefined;

  constructor(
    steps: readonly WriteStep[],
    private readonly method: WritingMethod | undefined,
    private readonly target: unknown,
    args: unknown[],
  ) {
    this.steps = steps.map((step) => step.begin(args, target));
    this.masks = [...this.steps];
    this.override = method?.isOverridden ? this.findOverride() : undefined;
  }

  openFrame(): Frame {
    return new Frame({ masks: this.masks, loads: this.loads, owner: this, transactions: this.transactions });
  }

  /** The writes to apply now that the method has given `result`. */
  succeeded(result: unknown, stamps: Stamps): WriteSet {
    const writes = this.takeInherited(stamps.length > 0);
    for (const load of this.loads) load.ended();
    this.steps.forEach((step, index) => step.finish(result, writes, stamps[index]));
    return this.unlessHandedOver(writes);
  }

  /** The writes to apply now that the method has thrown. */
  failed(): WriteSet {
    const writes = this.takeInherited(false);
    for (const step of this.steps) step.fail(writes);
    return this.unlessHandedOver(writes);
  }

  private takeInherited(mayStore: boolean): WriteSet {
    const writes = new WriteSet();
    writes.transactions = this.transactions;
    if (this.inherited) writes.addAll(this.inherited, mayStore);
    this.inherited = undefined;
    this.hasWritten = true;
    return writes;
  }

  private unlessHandedOver(writes: WriteSet): WriteSet {
    const override = this.override?.contents.owner as WritingCall | undefined;
    if (!override || override.hasWritten) return writes;
    (override.inherited ??= new WriteSet()).addAll(writes, true);
    override.masks.push(...this.masks);
    return new WriteSet();
  }

  private findOverride(): Frame | undefined {
    for (let frame = currentFrame(); frame; frame = frame.outer) {
      const { owner } = frame.contents;
      if (
        owner instanceof WritingCall &&
        owner.target === this.target &&
        owner.method?.name === this.method?.name
      )
        return frame;
    }
    return undefined;
  }
}
