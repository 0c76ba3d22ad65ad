import { type Key, parseKey } from './key.js';

const SCOPED = /^@("(?:[^"\\]|\\.)*")(.*)$/s;

/** A canonical key much as its user wrote it, for messages. A long one is known only by its hash. */
export function readableKey(key: Key): string {
  if (typeof key === 'number') return String(key);
  if (!key.startsWith('~')) return JSON.stringify(key);
  const [, scope, rest] = SCOPED.exec(key.slice(1)) ?? [];
  if (scope !== undefined) return `${readableKey(parseKey(rest!))} in scope ${scope}`;
  return key.slice(1).replace(/^\["a",?/, '[');
}
