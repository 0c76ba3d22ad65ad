import type { CallContext } from '../api/options.js';
import type { CacheConfig } from '../config/cache-config.js';
import { fingerprintOf, PER_CALL } from '../config/fingerprint.js';
import { parseDuration } from '../config/quantities.js';
import { CacheError, messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import { ANY_TAG } from '../keys/tags.js';
import type { Terms } from '../remote/entry-format.js';
import { resultOf } from '../values/emissions.js';
import type { Snapshot } from '../values/value-codec.js';
import type { Basis } from './dependencies.js';

/** A value that is ready to be stored. */
export interface Entry extends Snapshot, Basis {
  /** Milliseconds until it expires. */
  readonly life: number;
  readonly tags: readonly Key[] | undefined;
  /** Only for a remote tier. */
  readonly terms?: Terms;
  /** The moment at which its dependencies were found unchanged. Without it, they count from the load's stamp. */
  readonly checkedAt?: number | undefined;
}

/** What the source of an entry says about it, in place of the cache's options. */
export interface EntryOptions {
  readonly life?: number;
  readonly tags?: readonly Key[];
  /** The fingerprint of the expression that gave `tags`. */
  readonly tagsBy?: string;
  readonly isPut?: boolean;
  /** The call's own `cacheNullValue`. */
  readonly cacheNullValue?: boolean;
}

const PUT: Terms = { put: true };
const lifeFingerprints = new WeakMap<object, string>();

/** Whether a value is worth an entry at all. */
export const isWorthStoring = (
  config: CacheConfig,
  value: unknown,
  cacheNullValue = config.cacheNullValue,
): boolean => cacheNullValue || (value !== null && value !== undefined);

/** The fingerprint of `expire`, if it is a function and gives this result's life. */
export function lifeFingerprint({ expire, nullExpire }: CacheConfig, result: unknown): string | undefined {
  if (typeof expire === 'number' || (nullExpire !== undefined && (result === null || result === undefined)))
    return undefined;
  if (!lifeFingerprints.has(expire)) lifeFingerprints.set(expire, fingerprintOf(expire.compute));
  return lifeFingerprints.get(expire);
}

export function lifeOf({ expire, nullExpire }: CacheConfig, { args, target, result }: CallContext): number {
  if (nullExpire !== undefined && (result === null || result === undefined)) return nullExpire;
  if (typeof expire === 'number') return expire;
  const duration = expire.compute({ args, target, result: resultOf(result) });
  try {
    return parseDuration(duration, expire.unit);
  } catch (error) {
    throw new CacheError('CACHE_EXPRESSION', `the result of \`expire\` ${messageOf(error)}.`);
  }
}

/** Throws if `expire` is a function that fails. Without `tags`, the entry gets those that are safe. */
export function createEntry(
  config: CacheConfig,
  { held, text, origin }: Snapshot,
  call: CallContext,
  given: EntryOptions,
): Entry {
  const { jitter } = config;
  const { life = lifeOf(config, call), tags = config.tagged ? [ANY_TAG] : undefined, tagsBy } = given;
  const lifeBy = given.life === undefined ? lifeFingerprint(config, call.result) : PER_CALL;
  const keepsNull = (given.cacheNullValue && !isWorthStoring(config, call.result, false)) || undefined;
  return {
    held,
    text,
    origin,
    life: jitter > 0 && life < Infinity ? Math.ceil(life * (1 - jitter * Math.random())) : life,
    tags: tags?.length ? tags : undefined,
    terms: given.isPut ? PUT : { life: life < Infinity ? life : undefined, lifeBy, tagsBy, keepsNull },
  };
}
