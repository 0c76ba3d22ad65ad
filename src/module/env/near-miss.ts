import { ALL_NAMES } from './variables.js';

/** What other libraries call a setting. */
const SYNONYMS = new Map(
  Object.entries({
    EXPIRE: ['TTL', 'DEFAULT_TTL', 'EXPIRATION'],
    LOCAL_EXPIRE: ['LOCAL_TTL'],
    ENABLED: ['DISABLED'],
    KEY_PREFIX: ['PREFIX'],
    NULL_VALUE: ['CACHE_NULL_VALUE'],
    REDIS_URL: ['URL', 'REDIS', 'REDIS_HOST', 'REDIS_PORT', 'REDIS_DB'],
    REDIS_USERNAME: ['REDIS_USER'],
    REDIS_PASSWORD: ['REDIS_PASS'],
    REDIS_TLS: ['REDIS_SSL'],
  }).flatMap(([name, synonyms]) => synonyms.map((synonym) => [synonym, name] as const)),
);

/** A name without its letter case and separators. */
export const squash = (name: string): string => name.toUpperCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Whether at most `edits` insertions, deletions, substitutions or swaps turn one text into the other. */
function isWithin(a: string, b: string, edits: number): boolean {
  if (a === b) return true;
  if (edits === 0 || Math.abs(a.length - b.length) > edits) return false;
  let at = 0;
  while (a[at] === b[at]) at++;
  const after = (skipA: number, skipB: number): boolean =>
    isWithin(a.slice(at + skipA), b.slice(at + skipB), edits - 1);
  const swapped = a[at] === b[at + 1] && a[at + 1] === b[at];
  return after(1, 1) || after(1, 0) || after(0, 1) || (swapped && after(2, 2));
}

/** The known name that an unknown one was probably meant to be. Both are without `CACHE_`. */
export function intendedName(name: string): string | undefined {
  const typed = squash(name);
  const within = (edits: number): string | undefined =>
    ALL_NAMES.find((known) => isWithin(typed, squash(known), edits));
  // Two edits turn one short word into another.
  return SYNONYMS.get(name) ?? within(0) ?? within(1) ?? (typed.length >= 8 ? within(2) : undefined);
}
