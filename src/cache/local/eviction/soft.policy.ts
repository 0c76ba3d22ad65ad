import { setImmediate } from 'node:timers';
import type { LinkedEntry } from './fifo.policy.js';
import { isUnderPressure, oldGenerationLimit } from './heap-pressure.js';
import { type Box, WeakPolicy } from './weak.policy.js';

/** Holds values strongly until the heap nears its limit, and then as `WeakPolicy` does. */
export class SoftPolicy extends WeakPolicy {
  private readonly strong = new Set<LinkedEntry>();
  private readonly heapLimit = oldGenerationLimit();
  private bytesSinceCheck = 0;
  private weakening = false;

  override store(entry: LinkedEntry, held: unknown, bytes = 0): void {
    this.strong.delete(entry);
    this.box(entry, held);
    // Objects take several times their encoded size, so the heap is read long before that could fill it.
    this.bytesSinceCheck += bytes + 256;
    if (this.bytesSinceCheck > this.heapLimit / 512) this.maintain();
    this.strong.add(entry);
  }

  override remove(entry: LinkedEntry): void {
    super.remove(entry);
    this.strong.delete(entry);
  }

  /**
   * A new `WeakRef` keeps its target alive until the event loop turns, so values are weakened in the next
   * turn. If the cache keeps filling before that, weakening would free nothing, and values are dropped.
   */
  maintain(): void {
    this.bytesSinceCheck = 0;
    if (!isUnderPressure(this.heapLimit)) return;
    if (this.weakening) {
      for (const entry of this.strong) if (!this.recent.has(entry)) this.collected(entry);
      return;
    }
    this.weakening = true;
    setImmediate(() => {
      for (const entry of this.strong) this.weaken(entry, entry.held as Box);
      this.strong.clear();
      this.weakening = false;
    }).unref();
  }
}
