import { KeyEncoder, PARTS } from './key-encoder.js';

/**
 * Builds a key step by step. It is the same key as the list of its parts.
 *
 * @example
 * class Products {
 *   \@Cached({ key: ({ args: [category, page] }) => new CacheKey().update(category).update(page) })
 *   async list(category: string, page: number) { return db.listProducts(page); }
 * }
 */
export class CacheKey {
  /** @internal */
  readonly [PARTS]: unknown[];

  /** Starts with `parts`, or with none. */
  constructor(parts: Iterable<unknown> = []) {
    this[PARTS] = [...parts];
  }

  /** The number of parts. A list that was added with `update` counts as one. */
  get size(): number {
    return this[PARTS].length;
  }

  /** Adds one part. The order of parts counts. */
  update(part: unknown): this {
    this[PARTS].push(part);
    return this;
  }

  /** Adds each of `parts`. */
  updateAll(parts: Iterable<unknown>): this {
    for (const part of parts) this.update(part);
    return this;
  }

  /**
   * A key with the same parts. Adding to either leaves the other as it is. The parts themselves are not copied.
   *
   * @example
   * const books = new CacheKey(['products', 'books']);
   * const secondPage = books.clone().update(2); // `books` still has two parts
   */
  clone(): CacheKey {
    return new CacheKey(this[PARTS]);
  }

  /** Whether `other` is the same key. Throws `CACHE_INVALID_KEY` if a part can't be used as a key. */
  equals(other: unknown): boolean {
    const encoder = new KeyEncoder();
    return encoder.encode(this) === encoder.encode(other);
  }

  /** The key as text, alike for equal keys only. Throws `CACHE_INVALID_KEY` if a part can't be used as a key. */
  toString(): string {
    return String(new KeyEncoder().encode(this));
  }
}
