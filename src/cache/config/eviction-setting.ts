import { Eviction } from '../api/enums.js';
import type { EvictionPolicyFactory } from '../api/eviction-policy.js';
import { messageOf } from '../errors.js';
import { type FieldParser, hasMethods, isRecord, oneOf } from './fields.js';
import { refuse } from './quantities.js';

const builtIn = oneOf(Object.values(Eviction));
const EXAMPLE = 'such as () => new MyPolicy()';

/** The parser of `eviction`. */
export const eviction: FieldParser<Eviction | EvictionPolicyFactory> = (value, unit) => {
  if (typeof value === 'function') return value as EvictionPolicyFactory;
  if (!isRecord(value)) return builtIn(value, unit);
  throw refuse(value, `each cache needs a policy of its own, so use a function that makes one, ${EXAMPLE}`);
};

/** Tries a user's factory, and says what is wrong with it, if anything. */
export function problemOfFactory(create: EvictionPolicyFactory, limit: number): string | undefined {
  const fix = `Use a function that returns a new policy, ${EXAMPLE}.`;
  let policies: unknown[];
  try {
    policies = [create(limit), create(limit)];
  } catch (error) {
    return `the function in \`eviction\` threw (${messageOf(error)}). ${fix}`;
  }
  const [policy, next] = policies;
  for (const one of policies) if (hasMethods(one, 'then')) Promise.resolve(one).catch(() => undefined);
  const hasRead = isRecord(policy) && policy.read !== undefined;
  if (!hasMethods(policy, 'stored', 'removed', 'victim', ...(hasRead ? ['read'] : [])))
    return 'the function in `eviction` must return an object with the methods stored(key), removed(key) and victim(), and optionally read(key).';
  if (policy === next)
    return `the function in \`eviction\` returns one object each time, which would mix the keys of several caches. ${fix}`;
  return undefined;
}
