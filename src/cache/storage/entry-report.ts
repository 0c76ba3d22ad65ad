import type { EntryReport } from '../api/cache-api.js';
import type { Key } from '../keys/key.js';
import type { Storage } from './storage.js';
import type { View } from './view.js';

/** Describes the entry that `view` has for a key. */
export async function reportOn(storage: Storage, view: View, key: Key): Promise<EntryReport | undefined> {
  const lookup = await (view === storage ? storage.inspect(key) : view.lookup(key, { needsLife: true }));
  if (!lookup.isFresh) return undefined;
  const { tags = [], dependencies } = lookup.basis ?? {};
  const ownTags = tags.map((tag) => storage.sources.tags.describe(tag));
  return {
    tier: lookup.found as EntryReport['tier'],
    expiresIn: Math.max(0, lookup.expiresAt - Date.now()),
    size: storage.values.sizeOf(lookup.value),
    dependencies: [...new Set([...ownTags, ...(dependencies?.describe() ?? [])])],
  };
}
