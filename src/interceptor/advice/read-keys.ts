import { defaultKey, type Key, type LoadPlan, type NamedCache, noteUncachedRead } from '../../cache/index.js';
import type { Evaluate } from '../expression/compile-expression.js';

/** What the decorators of a reading method say. */
export interface ReadRules extends Pick<
  LoadPlan,
  'method' | 'protection' | 'refresh' | 'postCondition' | 'tags' | 'tagsBy' | 'earlyTags'
> {
  readonly key: Evaluate | undefined;
  readonly condition: Evaluate | undefined;
}

/** The key of a call as the user gives it. It throws if their expression does. */
export const givenKeyOf = ({ key }: ReadRules, args: unknown[], target: unknown): unknown =>
  key === undefined ? defaultKey(args) : key(args, target, undefined);

export function planOf(rules: ReadRules, load: LoadPlan['load']): LoadPlan {
  return { ...rules, owner: rules, load, keyOf: (args, target) => givenKeyOf(rules, args, target) };
}

export function reportFailedExpression(cache: NamedCache, { method }: ReadRules, error: unknown): undefined {
  return void cache.observer.fault(method, 'the call is not cached, since `key` or `condition` threw', error);
}

/** The canonical form of the key that a call gave, or undefined, having said why, if it must run uncached. */
export function canonicalKeyOf(
  cache: NamedCache,
  { key, method }: ReadRules,
  given: unknown,
): Key | undefined {
  if (key === undefined || (given !== undefined && given !== null)) return cache.readKey(given, method);
  return void cache.observer.explain(method, `not cached, since \`key\` is ${String(given)}`);
}

/** The key of a call, or undefined, having said why, if it must run uncached. */
export function readKeyOf(
  cache: NamedCache,
  rules: ReadRules,
  target: unknown,
  args: unknown[],
): Key | undefined {
  let reason = cache.bypassReason();
  try {
    if (reason === undefined && rules.condition !== undefined && !rules.condition(args, target, undefined))
      reason = '`condition` is false';
    if (reason === undefined) return canonicalKeyOf(cache, rules, givenKeyOf(rules, args, target));
  } catch (error) {
    return reportFailedExpression(cache, rules, error);
  }
  return void cache.observer.explain(rules.method, `not cached, since ${reason}`);
}

/** Tells the cache of a method that gives tags. */
export function addReader({ readers, storage }: NamedCache, { key }: ReadRules, plan: LoadPlan): void {
  if (plan.tagsBy === undefined) return;
  storage.terms.ownTags.add(plan.tagsBy);
  readers.add({ ...plan, isKeyedByArguments: key === undefined });
}

export function noteUncached(cache: NamedCache, plan: LoadPlan, target: unknown, args: unknown[]): void {
  noteUncachedRead(cache, () => plan.keyOf(args, target), { plan, args, target });
}
