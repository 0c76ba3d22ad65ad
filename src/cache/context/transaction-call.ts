import { tick } from '../storage/write-log.js';
import type { Transaction } from './transaction.js';

/** An outermost call and those nested in it. */
interface Family {
  transaction: Transaction;
  /** Oldest first. */
  readonly running: Set<TransactionCall>;
}

/**
 * One call of `transaction(fn)`. Nested calls share the outer one's transaction. One that was not awaited, such as
 * an event listener's, may outlive it with a database transaction of its own, and then goes on in a successor.
 */
export class TransactionCall {
  private readonly since = tick();

  private constructor(
    private readonly family: Family,
    private readonly outer: TransactionCall | undefined,
  ) {
    family.running.add(this);
  }

  static outermost(transaction: Transaction): TransactionCall {
    return new TransactionCall({ transaction, running: new Set() }, undefined);
  }

  /** Undefined once this call and all around it have ended. */
  get transaction(): Transaction | undefined {
    return this.family.running.has(this) ? this.family.transaction : this.outer?.transaction;
  }

  nest(): TransactionCall {
    return new TransactionCall(this.family, this);
  }

  /** Gives up everything loaded or stored since the call began. */
  rollBack(): void {
    this.family.transaction.discardSince(this.since);
  }

  /** Gives the transaction if it is to be published now. */
  end(): Transaction | undefined {
    const { family } = this;
    const { transaction, running } = family;
    running.delete(this);
    if (this.transaction) return undefined;
    const [survivor] = running;
    if (survivor) {
      // Its outcome is not known yet.
      survivor.rollBack();
      family.transaction = transaction.successor();
    }
    return transaction;
  }
}
