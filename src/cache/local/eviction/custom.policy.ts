import { isPromise } from 'node:util/types';
import type { EvictionPolicy as UserPolicy } from '../../api/eviction-policy.js';
import { parseKey } from '../../keys/key.js';
import type { CacheObserver } from '../../observe/cache-observer.js';
import { describeKey } from '../../observe/describe-key.js';
import type { Slots } from '../slots.js';
import { LruPolicy } from './lru.policy.js';

const FALLBACK = 'the least recently used entry is evicted';

/** Lets a user's policy choose by key. It keeps the order of use too, so that some entry can always leave. */
export class CustomPolicy extends LruPolicy {
  /** Made for the first entry, since a busy cache may be cleared again and again while it is empty. */
  private policy: UserPolicy | undefined;
  private isStarted = false;

  constructor(
    slots: Slots,
    private readonly create: () => UserPolicy,
    private readonly observer: Pick<CacheObserver, 'fault'>,
  ) {
    super(slots);
  }

  override add(slot: number): void {
    super.add(slot);
    if (this.isStarted) return;
    this.isStarted = true;
    try {
      this.policy = this.create();
    } catch (error) {
      this.fault('the cache evicts as LRU, since the function that makes its policy threw', error);
    }
  }

  override store(slot: number, held: unknown): void {
    super.store(slot, held);
    this.tell('stored', String(this.slots.keys[slot]));
  }

  override read(slot: number): unknown {
    const held = super.read(slot);
    this.tell('read', String(this.slots.keys[slot]));
    return held;
  }

  override remove(slot: number): void {
    super.remove(slot);
    this.tell('removed', String(this.slots.keys[slot]));
  }

  override evict(): number {
    const slot = this.victim();
    if (slot === undefined) return super.evict();
    this.remove(slot);
    return slot;
  }

  private victim(): number | undefined {
    let key: unknown;
    try {
      key = this.policy?.victim();
    } catch (error) {
      return void this.fault(`${FALLBACK}, since victim() threw`, error);
    }
    if (key === undefined) return undefined;
    const slot = typeof key === 'string' ? this.slots.byKey.get(parseKey(key)) : undefined;
    if (slot !== undefined) return slot;
    const shown = isPromise(key) ? 'a promise' : describeKey(key);
    this.fault(
      FALLBACK,
      `victim() returned ${shown}. Return a key that stored() got, and removed() did not.`,
    );
    // Or the policy would name the same key every time.
    if (typeof key === 'string') this.tell('removed', key);
    else this.watch('victim', key);
    return undefined;
  }

  private tell(method: 'stored' | 'read' | 'removed', key: string): void {
    try {
      const result: unknown = this.policy?.[method]?.(key);
      if (result !== undefined) this.watch(method, result);
    } catch (error) {
      this.threw(method, error);
    }
  }

  /** The error of an `async` method would end the process as an unhandled rejection. */
  private watch(method: keyof UserPolicy, result: unknown): void {
    if (isPromise(result)) result.catch((error: unknown) => this.threw(method, error));
  }

  private threw(method: keyof UserPolicy, error: unknown): void {
    this.fault(`the call goes on, although the policy's ${method}() threw`, error);
  }

  private fault(outcome: string, error: unknown): void {
    this.observer.fault('`eviction`', outcome, error);
  }
}
