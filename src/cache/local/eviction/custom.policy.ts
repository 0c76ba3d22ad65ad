import { isPromise } from 'node:util/types';
import type { EvictionPolicy } from '../../api/eviction-policy.js';
import { parseKey } from '../../keys/key.js';
import type { CacheObserver } from '../../observe/cache-observer.js';
import { describeKey } from '../../observe/describe-key.js';
import type { Slots } from '../slots.js';
import { LruPolicy } from './lru.policy.js';

const FALLBACK = 'the least recently used entry is evicted';
const threw = (method: string): string => `the call goes on, although the policy's ${method}() threw`;
const THREW = {
  stored: threw('stored'),
  read: threw('read'),
  removed: threw('removed'),
  victim: threw('victim'),
};

/**
 * Lets a user's policy choose by key. It keeps the order of use too, so that some entry can always leave.
 *
 * The user's code runs while the tier is halfway through a change. If that code writes to the same cache, the tier
 * can neither make the write nor ignore it, so every entry expires instead.
 */
export class CustomPolicy extends LruPolicy {
  /** Made for the first entry, since a busy cache may be cleared again and again while it is empty. */
  private policy: EvictionPolicy | undefined;
  private isStarted = false;
  private isInUserCode = false;
  /** A write was refused, and may have been to the key for which room is being made. */
  private expiresNextStore = false;

  constructor(
    slots: Slots,
    private readonly create: () => EvictionPolicy,
    private readonly observer: Pick<CacheObserver, 'fault'>,
  ) {
    super(slots);
  }

  override add(slot: number): void {
    super.add(slot);
    if (this.isStarted) return;
    this.isStarted = true;
    this.guard('the cache evicts as LRU, since the function that makes its policy threw', () => {
      this.policy = this.create();
    });
  }

  override store(slot: number, held: unknown): void {
    super.store(slot, held);
    this.tell('stored', String(this.slots.keys[slot]));
    if (this.expiresNextStore) this.slots.expiresAt[slot] = 0;
    this.expiresNextStore = false;
  }

  override read(slot: number): unknown {
    if (this.isInUserCode) return this.slots.held[slot];
    const held = super.read(slot);
    this.tell('read', String(this.slots.keys[slot]));
    return held;
  }

  override remove(slot: number): void {
    super.remove(slot);
    this.tell('removed', String(this.slots.keys[slot]));
  }

  override evict(): number {
    const slot = this.guard(`${FALLBACK}, since victim() threw`, () => this.victim());
    if (slot === undefined) return super.evict();
    this.remove(slot);
    return slot;
  }

  refusesWrite(): boolean {
    if (!this.isInUserCode) return false;
    this.slots.expiresAt.fill(0);
    if (this.expiresNextStore) return true;
    this.expiresNextStore = true;
    this.fault(
      'the local entries are dropped',
      'the policy wrote to the cache that it serves. Remove that call.',
    );
    return true;
  }

  private victim(): number | undefined {
    const key: unknown = this.policy?.victim();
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
    else this.watch(THREW.victim, key);
    return undefined;
  }

  private tell(method: 'stored' | 'read' | 'removed', key: string): void {
    this.guard(THREW[method], () => this.watch(THREW[method], this.policy?.[method]?.(key)));
  }

  /** Runs the user's code, and gives undefined if it throws. */
  private guard<T>(outcome: string, work: () => T): T | undefined {
    const wasInUserCode = this.isInUserCode;
    this.isInUserCode = true;
    try {
      return work();
    } catch (error) {
      return void this.fault(outcome, error);
    } finally {
      this.isInUserCode = wasInUserCode;
    }
  }

  /** The error of an `async` method would end the process as an unhandled rejection. */
  private watch(outcome: string, result: unknown): void {
    if (result !== undefined && isPromise(result))
      result.catch((error: unknown) => this.fault(outcome, error));
  }

  private fault(outcome: string, error: unknown): void {
    this.observer.fault('`eviction`', outcome, error);
  }
}
