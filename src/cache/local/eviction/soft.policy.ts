import { setImmediate } from 'node:timers';
import { isUnderPressure, oldGenerationLimit } from './heap-pressure.js';
import { WeakPolicy } from './weak.policy.js';

/** Holds values strongly until the heap nears its limit, and then as `WeakPolicy` does. */
export class SoftPolicy extends WeakPolicy {
  private readonly strong = new Set<number>();
  private readonly heapLimit = oldGenerationLimit();
  private bytesSinceCheck = 0;
  private weakening = false;

  override store(slot: number, held: unknown, bytes = 0): void {
    this.strong.delete(slot);
    this.box(slot, held);
    // Objects take several times their encoded size, so the heap is read long before that could fill it.
    this.bytesSinceCheck += bytes + 256;
    if (this.bytesSinceCheck > this.heapLimit / 512) this.maintain();
    this.strong.add(slot);
  }

  override remove(slot: number): void {
    super.remove(slot);
    this.strong.delete(slot);
  }

  /**
   * A new `WeakRef` keeps its target alive until the event loop turns, so values are weakened in the next
   * turn. If the cache keeps filling before that, weakening would free nothing, and values are dropped.
   */
  maintain(): void {
    this.bytesSinceCheck = 0;
    if (!isUnderPressure(this.heapLimit)) return;
    if (this.weakening) {
      for (const slot of this.strong) if (!this.recent.has(slot)) this.collected(slot);
      return;
    }
    this.weakening = true;
    setImmediate(() => {
      for (const slot of this.strong) this.weaken(slot);
      this.strong.clear();
      this.weakening = false;
    }).unref();
  }
}
