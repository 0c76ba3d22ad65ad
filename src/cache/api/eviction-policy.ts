/**
 * Chooses the entry that leaves a full local tier. Give `eviction` a function that makes one.
 *
 * A key is the text that identifies an entry within its cache, as in the `eviction` event. The methods are
 * synchronous, and must not write to the cache that they serve. If one throws, the error is logged and the call goes on.
 *
 * @example
 * class LeastOftenRead implements EvictionPolicy {
 *   private readonly reads = new Map<string, number>();
 *
 *   stored(key: string) { this.reads.set(key, this.reads.get(key) ?? 0); }
 *   read(key: string) { this.reads.set(key, this.reads.get(key)! + 1); }
 *   removed(key: string) { this.reads.delete(key); }
 *   victim() { return [...this.reads].reduce((a, b) => (b[1] < a[1] ? b : a))[0]; }
 * }
 *
 * CacheModule.forRoot({ defaults: { eviction: () => new LeastOftenRead() } });
 */
export interface EvictionPolicy {
  /** The key has got a value. A write calls `removed` for the old entry first, and a refresh may not. */
  stored(key: string): void;
  /** The key's entry was read. This runs for every local hit, so keep it fast. */
  read?(key: string): void;
  /** The key's entry has left, because it was evicted, was removed or has expired. */
  removed(key: string): void;
  /**
   * The stored key that should leave to make room. `removed` follows. If there is no such key, or this throws, the
   * least recently used entry leaves.
   */
  victim(): string | undefined;
}

/**
 * Makes a new, empty {@link EvictionPolicy} for a tier of at most `limit` entries. It is called at boot, for each
 * cache, and again after the tier has been emptied: the old policy is then dropped without calls of `removed`.
 */
export type EvictionPolicyFactory = (limit: number) => EvictionPolicy;
