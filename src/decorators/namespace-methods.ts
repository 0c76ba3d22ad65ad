import type { Class } from '../cache/index.js';
import { levelsFrom } from './class-members.js';
import { type DecoratedMethod, decoratedMethodsOf } from './decorated-methods.js';
import { type DecoratorUse, ownRecords, readsOrWrites } from './method-records.js';
import { joinNamespace } from './namespace-join-points.js';
import { type Match, matchesOf } from './namespace-matches.js';

/** The method with the namespace's decorators, and below it each version with a join point that `super` can reach. */
function methodOf({ owner, name, uses }: Match, own: readonly DecoratorUse[]): DecoratedMethod {
  const records = levelsFrom(owner).flatMap((level) => ownRecords(level)?.get(name) ?? []);
  return records.reduceRight<DecoratedMethod | undefined>(
    (overridden, { site, joinPoint }, depth) => ({
      site,
      joinPoint,
      overridden,
      uses: depth === 0 ? [...uses, ...own] : uses,
    }),
    undefined,
  )!;
}

/** The methods of a class that have decorators: their own, inherited ones, or those that its namespace gives them. */
export function advisedMethodsOf(type: Class): DecoratedMethod[] {
  joinNamespace(type);
  const methods = new Map(decoratedMethodsOf(type).map((method) => [method.site.name, method]));
  for (const match of matchesOf(type)) {
    const own = methods.get(match.name)?.uses ?? [];
    if (own.some((use) => readsOrWrites(use) || use.decorator === 'SkipCacheNamespace')) continue;
    methods.set(match.name, methodOf(match, own));
  }
  // A namespace gives join points before it can know which of them a class will use.
  return [...methods.values()]
    .filter(({ uses }) => uses.length > 0)
    .map((method) => (method.uses.some(readsOrWrites) ? method : { ...method, joinPoint: undefined }));
}
