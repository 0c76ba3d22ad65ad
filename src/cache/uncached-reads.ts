import type { Key } from './keys/key.js';
import type { Call } from './load/call.js';
import { tagsWithoutEntry } from './load/load-basis.js';
import type { NamedCache } from './named-cache.js';
import { Dependants } from './storage/dependants.js';

/**
 * Makes the tracked loads around a call depend on it, though it runs uncached: a write to its key or its tags still
 * says that what it read has changed. If its key can't be told, any write to its cache may.
 */
export function noteUncachedRead(
  { keys, storage }: NamedCache,
  givenKey: () => unknown,
  call?: Pick<Call, 'plan' | 'args' | 'target'>,
): void {
  const dependants = Dependants.around();
  if (!dependants) return;
  let key: Key | undefined;
  try {
    key = keys.keyOf(givenKey());
  } catch {
    key = undefined;
  }
  dependants.addKey(storage.source, key);
  if (call) dependants.addBasis({ tags: tagsWithoutEntry(call) });
}
