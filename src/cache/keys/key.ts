import { createHash } from 'node:crypto';

/**
 * A key in its one canonical form. Small whole numbers stay numbers, so that a hit builds no string, and a
 * plain string stands for itself. Everything else is text that starts with `~`.
 */
export type Key = string | number;

const MARK = '~';
const MARK_CODE = 0x7e;
const MAX_LENGTH = 200;
const SMALL_NUMBER = /^(?:0|[1-9]\d{0,8})$/;

/** Whether a number is its own key. */
export const isSmallNumber = (value: number): boolean => value >>> 0 === value && value < 1e9;

/** Whether a key as given is either its own canonical form or no entry's, so that it can be looked up as it is. */
export const isProbeKey = (key: unknown): key is Key =>
  typeof key === 'string' ? key.charCodeAt(0) !== MARK_CODE : typeof key === 'number';

/** The key of some encoded text. */
export function markedKey(encoded: string): Key {
  if (encoded.length < MAX_LENGTH) return MARK + encoded;
  return `${MARK}#${createHash('sha256').update(encoded).digest('base64url')}`;
}

/** The key whose `String()` is `text`. */
export function parseKey(text: string): Key {
  return text.charCodeAt(0) <= 57 && SMALL_NUMBER.test(text) ? Number(text) : text;
}

/** The key of a user's string. A lone surrogate is escaped, since UTF-8 would turn them all into one. */
export function keyOfText(text: string): Key {
  const isPlain = text.length <= MAX_LENGTH && text.charCodeAt(0) !== MARK_CODE && text.isWellFormed();
  return isPlain ? parseKey(text) : markedKey(JSON.stringify(text));
}

/** `key` as it is known within one `keyScope`. */
export function scopedKey(scope: string, key: Key): Key {
  return markedKey(`@${JSON.stringify(scope)}${key}`);
}
