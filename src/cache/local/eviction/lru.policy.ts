import { FifoPolicy } from './fifo.policy.js';

/** Evicts the entry that was read or stored longest ago. */
export class LruPolicy extends FifoPolicy {
  override store(slot: number, held: unknown): void {
    this.renew(slot);
    super.store(slot, held);
  }

  override read(slot: number): unknown {
    this.renew(slot);
    return super.read(slot);
  }

  private renew(slot: number): void {
    this.unlink(slot);
    this.append(slot);
  }
}
