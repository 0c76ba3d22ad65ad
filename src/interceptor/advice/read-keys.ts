import type { CacheEngine } from '../../cache/cache-engine.js';
import { defaultKey } from '../../cache/keys/key-encoder.js';
import type { Key } from '../../cache/keys/key.js';
import type { LoadPlan } from '../../cache/load/call.js';
import type { Evaluate } from '../expression/compile-expression.js';

/** What the decorators of a reading method say. */
export interface ReadRules extends Pick<
  LoadPlan,
  'method' | 'protection' | 'refresh' | 'postCondition' | 'tags' | 'earlyTags'
> {
  readonly key: Evaluate | undefined;
  readonly condition: Evaluate | undefined;
}

export function planOf(rules: ReadRules, load: LoadPlan['load']): LoadPlan {
  const { method, protection, refresh, postCondition, tags, earlyTags, key } = rules;
  const keyOf: LoadPlan['keyOf'] = key ? (args, target) => key(args, target, undefined) : defaultKey;
  return {
    method,
    owner: rules,
    protection,
    refresh,
    load,
    keyOf,
    postCondition,
    tags,
    earlyTags,
    life: undefined,
  };
}

export function reportFailedExpression(cache: CacheEngine, { method }: ReadRules, error: unknown): undefined {
  return void cache.state.observer.fault(
    method,
    'the call is not cached, since `key` or `condition` threw',
    error,
  );
}

/** The canonical form of the key that a call gave, or undefined, having said why, if it must run uncached. */
export function canonicalKeyOf(
  cache: CacheEngine,
  { key, method }: ReadRules,
  given: unknown,
): Key | undefined {
  if (key === undefined || (given !== undefined && given !== null)) return cache.readKey(given, method);
  return void cache.state.observer.explain(method, `not cached, since \`key\` is ${String(given)}`);
}

/** The key of a call, or undefined, having said why, if it must run uncached. */
export function readKeyOf(
  cache: CacheEngine,
  rules: ReadRules,
  target: unknown,
  args: unknown[],
): Key | undefined {
  let reason = cache.bypassReason();
  try {
    if (reason === undefined && rules.condition !== undefined && !rules.condition(args, target, undefined))
      reason = '`condition` is false';
    if (reason === undefined)
      return canonicalKeyOf(cache, rules, rules.key ? rules.key(args, target, undefined) : defaultKey(args));
  } catch (error) {
    return reportFailedExpression(cache, rules, error);
  }
  return void cache.state.observer.explain(rules.method, `not cached, since ${reason}`);
}
