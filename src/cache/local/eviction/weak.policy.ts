import { MISS, type Slots } from '../slots.js';
import { LruPolicy } from './lru.policy.js';

/** Gives a primitive, too, an object that a `WeakRef` can point to. */
interface Box {
  readonly value: unknown;
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Holds values weakly, apart from the `keepRecent` most recently read, and drops the keys of collected ones. */
export class WeakPolicy extends LruPolicy {
  /** Keeps boxes alive, least recently read first. */
  protected readonly recent = new Map<number, Box>();
  /** Keeps a box for as long as its value lives, which a `readOnly` caller may still hold. */
  private readonly boxes = new WeakMap<object, Box>();
  private readonly finalizer = new FinalizationRegistry<number>((slot) => this.collected(slot));

  constructor(
    slots: Slots,
    private readonly keepRecent: number,
    protected readonly collected: (slot: number) => void,
  ) {
    super(slots);
  }

  override store(slot: number, held: unknown): void {
    this.box(slot, held);
    this.weaken(slot);
  }

  override read(slot: number): unknown {
    const held = super.read(slot) as Box | WeakRef<Box>;
    const box = held instanceof WeakRef ? held.deref() : held;
    if (!box) return MISS;
    this.recent.delete(slot);
    this.recent.set(slot, box);
    if (this.recent.size > this.keepRecent) this.recent.delete(this.recent.keys().next().value!);
    return box.value;
  }

  override remove(slot: number): void {
    super.remove(slot);
    this.recent.delete(slot);
    this.unwatch(slot);
  }

  /** Stores a value strongly, in a box that `weaken` can let go of. */
  protected box(slot: number, value: unknown): void {
    const box = (isObject(value) && this.boxes.get(value)) || { value };
    if (isObject(value)) this.boxes.set(value, box);
    if (this.recent.has(slot)) this.recent.set(slot, box);
    this.unwatch(slot);
    super.store(slot, box);
  }

  protected weaken(slot: number): void {
    const box = this.slots.held[slot] as Box;
    this.finalizer.register(box, slot, (this.slots.held[slot] = new WeakRef(box)));
  }

  /** The slot is about to hold another value, which the old one's end must not drop. */
  private unwatch(slot: number): void {
    const held = this.slots.held[slot];
    if (held instanceof WeakRef) this.finalizer.unregister(held);
  }
}
