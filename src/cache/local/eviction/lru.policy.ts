import { FifoPolicy, type LinkedEntry } from './fifo.policy.js';

/** Evicts the entry that was read or stored longest ago. */
export class LruPolicy extends FifoPolicy {
  override store(entry: LinkedEntry, held: unknown): void {
    this.append(this.unlink(entry)).held = held;
  }

  override read(entry: LinkedEntry): unknown {
    return this.append(this.unlink(entry)).held;
  }
}
