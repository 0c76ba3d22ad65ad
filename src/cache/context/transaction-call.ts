import { tick } from '../storage/write-log.js';
import type { WriteSet } from '../write-set.js';
import type { Transaction } from './transaction.js';

/**
 * One call of `transaction(fn)`. Nested calls share the outermost one's transaction. One that was not awaited, such
 * as an event listener's, may outlive it with a database transaction of its own, and is then outermost itself.
 */
export class TransactionCall {
  private readonly since = tick();
  private isRunning = true;
  /** The running calls that have this one as their `outer`. */
  private readonly inner = new Set<TransactionCall>();

  constructor(
    /** For a nested call, the one that it would go on in. It holds the call's writes as removals. */
    private readonly own: Transaction,
    /** The nearest call around this one that was running when this one last was. */
    private outer?: TransactionCall,
  ) {
    outer?.inner.add(this);
  }

  /** This call, or else the nearest one around it, that is still running. */
  get running(): TransactionCall | undefined {
    return this.isRunning ? this : this.outer?.running;
  }

  /** The transaction of a running call. */
  get transaction(): Transaction {
    return this.outer ? this.outer.transaction : this.own;
  }

  nest(): TransactionCall {
    return new TransactionCall(this.own.sibling(), this);
  }

  /** Notes writes that a running call has made, since they may be committed only when it ends. */
  wrote(writes: WriteSet): void {
    if (!this.outer) return;
    this.own.invalidate(writes);
    this.outer.wrote(writes);
  }

  /** Gives up everything loaded or stored since the call began. */
  rollBack(): void {
    this.transaction.discardSince(this.since);
  }

  /** Gives the transaction if it is to be published now. */
  end(): Transaction | undefined {
    const { outer, inner, own } = this;
    this.isRunning = false;
    outer?.inner.delete(this);
    let oldest = Infinity;
    for (const survivor of inner) {
      survivor.outer = outer;
      outer?.inner.add(survivor);
      oldest = Math.min(oldest, survivor.since);
    }
    inner.clear();
    if (outer) return undefined;
    // Whether the survivors will commit is not known yet.
    if (oldest < Infinity) own.discardSince(oldest);
    return own;
  }
}
