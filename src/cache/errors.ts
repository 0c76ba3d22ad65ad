/** What went wrong, as a stable code. Messages may be reworded; codes are not. */
export type CacheErrorCode =
  | 'CACHE_CONFIG'
  | 'CACHE_INVALID_ARGUMENT'
  | 'CACHE_INVALID_KEY'
  | 'CACHE_INVALID_VALUE'
  | 'CACHE_EXPRESSION'
  | 'CACHE_RETURN_KIND'
  | 'CACHE_WAIT_TIMEOUT'
  | 'CACHE_LOAD_TIMEOUT'
  | 'CACHE_REMOTE';

const BRAND = Symbol.for('nestjs-method-cache.error');

/**
 * Every error that the library itself throws or logs. Errors from your methods are never wrapped in one.
 *
 * @example
 * const user = await users.find(7).catch((error: unknown) => {
 *   if (error instanceof CacheError && error.code === 'CACHE_LOAD_TIMEOUT') return null;
 *   throw error;
 * });
 */
export class CacheError extends Error {
  /** The same for every code. */
  override readonly name = 'CacheError';

  /** An error with this code and message. */
  constructor(
    /** What went wrong. */
    readonly code: CacheErrorCode,
    message: string,
  ) {
    super(message);
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** Makes `instanceof` hold across the CommonJS and the ES module copy of the package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** One error that lists every configuration mistake. */
export function configError(problems: readonly string[]): CacheError {
  const unique = [...new Set(problems)];
  const heading = unique.length === 1 ? '1 mistake' : `${unique.length} mistakes`;
  const list = unique.map((problem) => `\n  - ${problem}`).join('');
  return new CacheError('CACHE_CONFIG', `The cache configuration has ${heading}:${list}`);
}

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  return 'message' in error && typeof error.message === 'string' ? error.message : 'an object was thrown';
}
