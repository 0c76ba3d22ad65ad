import type { Key } from '../keys/key.js';
import type { StoredDependencies } from './entry-format.js';
import type { RemoteArea } from './remote-area.js';
import type { RemoteLink } from './remote-link.js';

/** The stamps of some spaces, each of which holds for every key. */
export type SpaceStamps = ReadonlyMap<string, string | undefined>;

/** The place of a dependency that has changed. Without a key, it is the whole space. */
export interface ChangedDependency {
  readonly space: string;
  readonly key: Key | undefined;
}

export async function stampsOf(area: RemoteArea, spaces: Iterable<string>): Promise<SpaceStamps> {
  return new Map(
    await Promise.all([...spaces].map(async (space) => [space, await area.stampOf(space)] as const)),
  );
}

/**
 * The first dependency that a write has reached since its stamp, or that the store can't vouch for. All commands go
 * out at once. `stamps` gives the present stamp of each space on which there is a whole dependency.
 */
export async function findChanged(
  link: RemoteLink,
  dependencies: StoredDependencies,
  stamps: Promise<SpaceStamps>,
): Promise<ChangedDependency | undefined> {
  const checks = dependencies.map(([space, since, keys]) =>
    Promise.all((keys ?? []).map((key) => link.check(space, String(key), since))),
  );
  const [now, ...results] = await Promise.all([stamps, ...checks]);
  for (const [index, [space, since, keys]] of dependencies.entries()) {
    if (!keys && now.get(space) !== since) return { space, key: undefined };
    const place = results[index]!.findIndex((result) => result !== 'unchanged');
    if (place >= 0) return { space, key: keys![place] };
  }
  return undefined;
}

/** The dependencies with new stamps, unless one is missing. */
export function restamped(
  dependencies: StoredDependencies,
  stamps: SpaceStamps,
): StoredDependencies | undefined {
  if (dependencies.some(([space]) => stamps.get(space) === undefined)) return undefined;
  return dependencies.map(([space, , keys]) => [space, stamps.get(space)!, keys]);
}
