import type { CallContext } from '../api/options.js';
import type { CacheConfig } from '../config/cache-config.js';
import { parseDuration } from '../config/quantities.js';
import { CacheError, messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import { ANY_TAG } from '../keys/tags.js';
import { resultOf } from '../values/emissions.js';
import type { Snapshot } from '../values/value-codec.js';

/** A value that is ready to be stored. */
export interface Entry extends Snapshot {
  /** Milliseconds until it expires. */
  readonly life: number;
  readonly tags: readonly Key[] | undefined;
}

/** Whether a value is worth an entry at all. */
export const isWorthStoring = ({ cacheNullValue }: CacheConfig, value: unknown): boolean =>
  cacheNullValue || (value !== null && value !== undefined);

function lifeOf({ expire, nullExpire }: CacheConfig, { args, target, result }: CallContext): number {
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
  { held, text }: Snapshot,
  call: CallContext,
  life = lifeOf(config, call),
  tags: readonly Key[] | undefined = config.tagged ? [ANY_TAG] : undefined,
): Entry {
  const { jitter } = config;
  return {
    held,
    text,
    life: jitter > 0 && life < Infinity ? Math.ceil(life * (1 - jitter * Math.random())) : life,
    tags: tags?.length ? tags : undefined,
  };
}
