import type { CacheEngine } from '../../cache/cache-engine.js';
import { defaultKey } from '../../cache/keys/key-encoder.js';
import type { Key } from '../../cache/keys/key.js';
import type { LoadPlan } from '../../cache/load/call.js';
import type { Evaluate } from '../expression/compile-expression.js';

/** What the decorators of a reading method say. */
export interface ReadRules extends Pick<
  LoadPlan,
  'method' | 'protection' | 'refresh' | 'postCondition' | 'tags'
> {
  readonly key: Evaluate | undefined;
  readonly condition: Evaluate | undefined;
}

export function planOf(rules: ReadRules, load: LoadPlan['load']): LoadPlan {
  const { method, protection, refresh, postCondition, tags, key } = rules;
  const keyOf: LoadPlan['keyOf'] = key ? (args, target) => key(args, target, undefined) : defaultKey;
  return { method, owner: rules, protection, refresh, load, keyOf, postCondition, tags, life: undefined };
}

/** The key of a call, or undefined, having said why, if it must run uncached. */
export function readKeyOf(
  cache: CacheEngine,
  rules: ReadRules,
  target: unknown,
  args: unknown[],
): Key | undefined {
  let reason = cache.bypassReason();
  if (reason === undefined) {
    try {
      if (rules.condition !== undefined && !rules.condition(args, target, undefined)) {
        reason = '`condition` is false';
      } else {
        if (rules.key === undefined) return cache.readKey(defaultKey(args), rules.method);
        const key = rules.key(args, target, undefined);
        if (key !== undefined && key !== null) return cache.readKey(key, rules.method);
        reason = `\`key\` is ${String(key)}`;
      }
    } catch (error) {
      return void cache.state.observer.fault(
        rules.method,
        'the call is not cached, since `key` or `condition` threw',
        error,
      );
    }
  }
  return void cache.state.observer.explain(rules.method, `not cached, since ${reason}`);
}
