import type { CacheConfig } from '../config/cache-config.js';
import type { Key } from '../keys/key.js';
import { ANY_TAG, encodeTags } from '../keys/tags.js';
import type { Dependants } from '../storage/dependants.js';
import type { Basis } from '../storage/dependencies.js';
import type { Entry } from '../storage/entry.js';
import { resultOf } from '../values/emissions.js';
import type { Call } from './call.js';

/** What a load's result rests on, for the calls that share it and the tracked loads around them. */
export interface LoadBasis extends Basis {
  readonly expiresAt?: number;
  /** Why a result that is built on it must not be stored. */
  readonly unfit?: string | undefined;
}

const earlyTagsOf = ({ tags, plan, args, target }: Call): Key[] | undefined =>
  tags ?? plan.earlyTags?.(args, target);

/** What is known of a load that is still running. */
export const basisSoFar = (call: Call): Basis => ({
  tags: earlyTagsOf(call),
  dependencies: call.asOuter?.recorder?.dependencies,
});

export const isEmpty = ({ tags, dependencies }: Basis): boolean => !tags?.length && !dependencies;

/** The tags of a call that has no entry. Those that only a result could tell may be any. */
export function tagsWithoutEntry(
  call: Pick<Call, 'tags' | 'plan' | 'args' | 'target'>,
  result?: { value: unknown },
): Key[] | undefined {
  const { plan, args, target } = call;
  const early = earlyTagsOf(call as Call);
  if (early || !plan.tags) return early;
  try {
    return result ? encodeTags(plan.tags(args, target, resultOf(result.value))) : [ANY_TAG];
  } catch {
    return [ANY_TAG];
  }
}

/** The basis of a load that has ended, with a result or without. */
export function basisOf(
  call: Call,
  config: CacheConfig,
  result?: { value: unknown; entry?: Entry | undefined },
): LoadBasis {
  const entry = result?.entry;
  return {
    tags: entry ? entry.tags : tagsWithoutEntry(call, result),
    dependencies: call.asOuter?.recorder?.dependencies,
    expiresAt: entry && config.cacheType !== 'REQUEST' ? Date.now() + entry.life : Infinity,
    unfit: call.asOuter?.unfit,
  };
}

export function passOn(basis: LoadBasis, dependants: Dependants | undefined): void {
  dependants?.addBasis(basis, basis.expiresAt);
  if (basis.unfit !== undefined) dependants?.preventStoring(basis.unfit);
}

/** Tells the tracked loads around a call that it has begun to load. Gives what tells them of its end. */
export function reportLoad(call: Call, config: CacheConfig): ((basis: LoadBasis) => void) | undefined {
  const { dependants, plan } = call;
  if (!dependants) return undefined;
  const { expire, nullExpire = Infinity, jitter } = config;
  const done = dependants.expect(() => {
    const life =
      plan.life ??
      (typeof expire === 'number' ? Math.min(expire, nullExpire) * (1 - Math.min(jitter, 0.99)) : 0);
    dependants.addBasis({ tags: tagsWithoutEntry(call) }, Date.now() + life);
  });
  // What the load itself read has reached them already.
  return (basis) => (done(), passOn({ ...basis, dependencies: undefined }, dependants));
}
