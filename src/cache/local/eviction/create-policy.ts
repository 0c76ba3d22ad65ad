import type { CacheConfig } from '../../config/cache-config.js';
import type { CacheObserver } from '../../observe/cache-observer.js';
import type { Slots } from '../slots.js';
import { AutoPolicy } from './auto.policy.js';
import { CustomPolicy } from './custom.policy.js';
import type { SlotPolicy } from './slot-policy.js';
import { FifoPolicy } from './fifo.policy.js';
import { LruPolicy } from './lru.policy.js';
import { NonePolicy } from './none.policy.js';
import { SoftPolicy } from './soft.policy.js';
import { WeakPolicy } from './weak.policy.js';

/** The policy that a cache's settings ask for. It calls `collected` for an entry whose value is gone. */
export function createPolicy(
  { eviction, customEviction, localLimit, keepRecent }: CacheConfig,
  slots: Slots,
  observer: Pick<CacheObserver, 'fault'>,
  collected: (slot: number) => void,
): SlotPolicy {
  if (customEviction) return new CustomPolicy(slots, () => customEviction(localLimit), observer);
  switch (eviction) {
    case 'AUTO':
      return new AutoPolicy(slots, localLimit);
    case 'LRU':
      return new LruPolicy(slots);
    case 'FIFO':
      return new FifoPolicy(slots);
    case 'NONE':
      return new NonePolicy(slots);
    case 'WEAK':
      return new WeakPolicy(slots, keepRecent, collected);
    case 'SOFT':
      return new SoftPolicy(slots, keepRecent, collected);
  }
}
