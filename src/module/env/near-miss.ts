import { nearestName } from '../../cache/index.js';
import { ALL_NAMES } from './variables.js';

/** What other libraries call a setting. */
const SYNONYMS = new Map(
  Object.entries({
    EXPIRE: ['TTL', 'EXPIRATION'],
    LOCAL_EXPIRE: ['LOCAL_TTL'],
    ENABLED: ['DISABLED'],
    KEY_PREFIX: ['PREFIX'],
    REDIS_URL: ['URL', 'REDIS', 'REDIS_HOST', 'REDIS_PORT', 'REDIS_DB'],
    REDIS_USERNAME: ['REDIS_USER'],
    REDIS_PASSWORD: ['REDIS_PASS'],
    REDIS_TLS: ['REDIS_SSL'],
  }).flatMap(([name, synonyms]) => synonyms.map((synonym) => [synonym, name] as const)),
);

/** A name without its letter case and separators. */
export const squash = (name: string): string => name.toUpperCase().replace(/[^\p{L}\p{N}]/gu, '');

const BY_SQUASHED = new Map(ALL_NAMES.map((name) => [squash(name), name]));

/** The known name that an unknown one was probably meant to be. Both are without `CACHE_`. */
export function intendedName(name: string): string | undefined {
  const bare = name.replace(/^(CACHE|DEFAULTS?)_/, '');
  if (ALL_NAMES.includes(bare)) return bare;
  return SYNONYMS.get(bare) ?? BY_SQUASHED.get(nearestName(squash(name), BY_SQUASHED.keys()) ?? '');
}
