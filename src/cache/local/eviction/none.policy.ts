import type { Slots } from '../slots.js';
import type { SlotPolicy } from './slot-policy.js';

/** Keeps no order, for a tier without bounds. */
export class NonePolicy implements SlotPolicy {
  constructor(private readonly slots: Slots) {}

  add(): void {}

  store(slot: number, held: unknown): void {
    this.slots.held[slot] = held;
  }

  read(slot: number): unknown {
    return this.slots.held[slot];
  }

  remove(): void {}

  evict(): never {
    throw new Error('An unbounded tier is never full.');
  }
}
