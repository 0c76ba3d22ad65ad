import type { NamedCache } from '../../cache/index.js';

/** What the default keys and `key` expressions of a cache's reading methods can come to, between them. */
interface ReadKeys {
  readonly canBeEmpty: boolean;
  readonly haveDefaults: boolean;
}

const readKeys = new WeakMap<NamedCache, ReadKeys>();

export function noteReadKey(cache: NamedCache, { canBeEmpty, haveDefaults }: ReadKeys): void {
  const known = readKeys.get(cache);
  readKeys.set(cache, {
    canBeEmpty: canBeEmpty || (known?.canBeEmpty ?? false),
    haveDefaults: haveDefaults || (known?.haveDefaults ?? false),
  });
}

function adviceOn(cache: NamedCache, keys: readonly unknown[], isDefaultKey: boolean): string | undefined {
  if (keys.length > 0 && keys.every((key) => key === null || key === undefined))
    return 'the key of this write is undefined or null, so it may miss its entry. Check `key`.';
  const object = keys.find((key) => typeof key === 'object' && key !== null);
  if (object === undefined) return undefined;
  const classes = cache.keys.classes?.mismatchOf(object);
  if (classes)
    return `the key of this write (${classes.written}) has the fields of a reader's key (${classes.read}) but another class, so it misses that entry. Give both a \`key\` that picks the fields, such as '#p0.id'.`;
  const parts = Array.isArray(object) ? (object as unknown[]) : undefined;
  const readers = readKeys.get(cache);
  if (!isDefaultKey) {
    return readers?.haveDefaults && parts?.includes(undefined)
      ? "a part of this write's key is undefined, where a reader may have a default value. Give it the same one."
      : undefined;
  }
  if (parts?.length === 0) {
    return readers?.canBeEmpty === false
      ? 'this write has no arguments, so it matches no entry. Set `key`, or `allEntries` to clear the cache.'
      : undefined;
  }
  const fix = parts?.length === 1 && Array.isArray(parts[0]) ? '`multi`' : "`key`, such as '#p0.id'";
  return `the key of this write is its whole argument, an object. If readers use an id, set ${fix}.`;
}

/** Warns if a write's keys, as given, are most likely not those that the readers use. */
export function warnOfOddKeys(
  cache: NamedCache,
  method: string,
  keys: readonly unknown[],
  isDefaultKey: boolean,
): void {
  const advice = adviceOn(cache, keys, isDefaultKey);
  if (advice) cache.observer.warn(method, advice, advice);
}
