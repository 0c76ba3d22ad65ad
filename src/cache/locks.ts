import { randomBytes } from 'node:crypto';
import type { CacheLock } from './api/cache-api.js';
import type { Key } from './keys/key.js';
import type { RemoteTier } from './remote/remote-tier.js';

export async function lockRemotely(remote: RemoteTier, key: Key, life: number): Promise<CacheLock | null> {
  const [name, token] = [`user:${key}`, randomBytes(12).toString('base64url')];
  if ((await remote.lock(name, token, life)) !== token) return null;
  return { release: () => remote.unlock(name, token, false) };
}

/** The locks of a cache that has no remote tier. */
export class LocalLocks {
  private readonly locks = new Map<Key, { expiresAt: number }>();
  private sweepAtSize = 64;

  take(key: Key, life: number): CacheLock | null {
    const { locks } = this;
    const now = Date.now();
    if (now < (locks.get(key)?.expiresAt ?? 0)) return null;
    if (locks.size >= this.sweepAtSize) {
      for (const [other, { expiresAt }] of locks) if (expiresAt <= now) locks.delete(other);
      this.sweepAtSize = 2 * locks.size + 64;
    }
    const lock = { expiresAt: now + life };
    locks.set(key, lock);
    return { release: () => Promise.resolve(void (locks.get(key) === lock && locks.delete(key))) };
  }
}
