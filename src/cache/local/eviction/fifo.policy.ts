import { type Slots, widened } from '../slots.js';
import type { SlotPolicy } from './slot-policy.js';

/** The slot that joins the two ends of the ring: the oldest entry is `newer` than it, and the newest is `older`. */
const ENDS = 0;

/** Evicts in order of arrival. Storing a key again keeps its place. */
export class FifoPolicy implements SlotPolicy {
  private older = new Int32Array(0);
  private newer = new Int32Array(0);

  constructor(protected readonly slots: Slots) {}

  add(slot: number): void {
    if (slot >= this.older.length) {
      this.older = widened(this.older, this.slots.capacity);
      this.newer = widened(this.newer, this.slots.capacity);
    }
    this.append(slot);
  }

  store(slot: number, held: unknown): void {
    this.slots.held[slot] = held;
  }

  read(slot: number): unknown {
    return this.slots.held[slot];
  }

  remove(slot: number): void {
    this.unlink(slot);
  }

  evict(): number {
    const oldest = this.newer[ENDS]!;
    this.remove(oldest);
    return oldest;
  }

  protected unlink(slot: number): void {
    const { older, newer } = this;
    newer[older[slot]!] = newer[slot]!;
    older[newer[slot]!] = older[slot]!;
  }

  protected append(slot: number): void {
    const { older, newer } = this;
    const newest = (older[slot] = older[ENDS]!);
    newer[slot] = ENDS;
    newer[newest] = older[ENDS] = slot;
  }
}
