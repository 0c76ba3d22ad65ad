import { CacheError } from '../errors.js';
import { hexOfObjectId } from '../values/libraries/object-ids.js';
import { type Key, keyOfText } from './key.js';

/** Marks an entry whose tags can't be known, such as an update's. Every invalidation of a tag removes it. */
export const ANY_TAG: Key = '~*';

/** The canonical form of a tag or a list of tags. Null and undefined stand for no tag. */
export function encodeTags(tags: unknown): Key[] {
  const keys = new Set<Key>();
  for (const given of Array.isArray(tags) || tags instanceof Set ? (tags as Iterable<unknown>) : [tags]) {
    const tag = hexOfObjectId(given) ?? given;
    if (typeof tag === 'string' || typeof tag === 'number' || typeof tag === 'bigint')
      keys.add(keyOfText(String(tag)));
    else if (tag !== undefined && tag !== null) {
      throw new CacheError(
        'CACHE_INVALID_ARGUMENT',
        `A tag must be a string or a number, not of type ${typeof tag}.`,
      );
    }
  }
  return [...keys];
}
