import { isGeneratorFunction } from 'node:util/types';
import type { Class } from '../cache/index.js';
import { type Member, membersOf } from './class-members.js';
import type { DecoratorUse } from './method-records.js';
import { matchesAny, type Namespace, namespacesOf } from './namespace-records.js';

/** A method that a glob matches, and the decorators that the namespace would give it. */
export interface Match extends Member {
  readonly role: 'reads' | 'writes';
  readonly uses: readonly DecoratorUse[];
}

/** The cache of a namespace. As with `@Cached`, a generated name is that of the instance's own class. */
export const cacheOfNamespace = (type: Class, { options }: Namespace) => ({
  name: options.name ?? type.name,
  area: options.area,
});

function readOf(type: Class, namespace: Namespace, { site }: Member): DecoratorUse {
  const settings = Object.entries(namespace.options).filter(
    ([option]) => !['reads', 'writes', 'invalidateOnError'].includes(option),
  );
  const options = { ...Object.fromEntries(settings), ...cacheOfNamespace(type, namespace) };
  return { decorator: 'Cached', options, site, namespace };
}

/** Writes add up: a method that a parent lists also clears the cache that the parent names. */
function clearsOf(type: Class, nearest: Namespace, listing: Namespace[], { site }: Member): DecoratorUse[] {
  const { invalidateOnError } = listing.find(({ options }) => 'invalidateOnError' in options)?.options ?? {};
  const named = listing.filter((namespace) => namespace !== nearest && namespace.options.name !== undefined);
  return [nearest, ...named].map((namespace) => ({
    decorator: 'CacheInvalidate',
    options: { ...cacheOfNamespace(type, namespace), allEntries: true, invalidateOnError },
    site,
    namespace,
  }));
}

/** The methods of a class that its namespace matches. One that both lists match writes, since a hit would skip it. */
export function matchesOf(type: Class): Match[] {
  const namespaces = namespacesOf(type);
  const [nearest] = namespaces;
  if (!nearest) return [];
  return membersOf(type).flatMap((member): Match[] => {
    const listing = namespaces.filter(({ writes }) => matchesAny(writes, member.name));
    if (listing.length > 0)
      return [{ ...member, role: 'writes', uses: clearsOf(type, nearest, listing, member) }];
    if (!matchesAny(nearest.reads, member.name) || isGeneratorFunction(member.site.method)) return [];
    return [{ ...member, role: 'reads', uses: [readOf(type, nearest, member)] }];
  });
}
