import { type Entry, MISS } from '../entry.js';
import type { LinkedEntry } from './fifo.policy.js';
import { LruPolicy } from './lru.policy.js';

const RECENT_READS = 256;

/** Gives a primitive, too, an object that a `WeakRef` can point to. */
export interface Box {
  readonly value: unknown;
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Holds values weakly, apart from the 256 most recently read, and drops the keys of collected ones. */
export class WeakPolicy extends LruPolicy {
  /** Keeps boxes alive, least recently read first. */
  protected readonly recent = new Map<LinkedEntry, Box>();
  /** Keeps a box for as long as its value lives, which a `readOnly` caller may still hold. */
  private readonly boxes = new WeakMap<object, Box>();
  private readonly finalizer = new FinalizationRegistry<LinkedEntry>((entry) => this.collected(entry));

  constructor(protected readonly collected: (entry: Entry) => void) {
    super();
  }

  override store(entry: LinkedEntry, held: unknown): void {
    this.weaken(entry, this.box(entry, held));
  }

  override read(entry: LinkedEntry): unknown {
    const held = super.read(entry) as Box | WeakRef<Box>;
    const box = held instanceof WeakRef ? held.deref() : held;
    if (!box) return MISS;
    this.recent.delete(entry);
    this.recent.set(entry, box);
    if (this.recent.size > RECENT_READS) this.recent.delete(this.recent.keys().next().value as LinkedEntry);
    return box.value;
  }

  override remove(entry: LinkedEntry): void {
    super.remove(entry);
    this.recent.delete(entry);
    this.finalizer.unregister(entry);
  }

  /** Stores a value strongly, in a box that `weaken` can let go of. */
  protected box(entry: LinkedEntry, value: unknown): Box {
    const box = (isObject(value) && this.boxes.get(value)) || { value };
    if (isObject(value)) this.boxes.set(value, box);
    if (this.recent.has(entry)) this.recent.set(entry, box);
    this.finalizer.unregister(entry);
    super.store(entry, box);
    return box;
  }

  protected weaken(entry: LinkedEntry, box: Box): void {
    entry.held = new WeakRef(box);
    this.finalizer.register(box, entry, entry);
  }
}
