import type { Lookup, MaybePromise } from '../storage/view.js';
import { basisSoFar, isEmpty } from './load-basis.js';
import type { SharedLoad } from './shared-load.js';

/** Whether no write is known to have overtaken the load by the time of the lookup. */
export function mayJoin(load: SharedLoad, lookup: Lookup): MaybePromise<boolean> {
  const { view } = lookup;
  const basis = basisSoFar(load.call);
  const isUnchanged = view.isUnchanged(load.call.key, load.stamp, lookup);
  if (isUnchanged === false || isEmpty(basis)) return isUnchanged;
  const stands = view.standsSince(basis, load.stamp, lookup);
  if (typeof isUnchanged === 'boolean' && typeof stands === 'boolean') return stands;
  return Promise.all([isUnchanged, stands]).then((answers) => answers.every(Boolean));
}

/** The same once the load has ended, and all its tags and dependencies are known. */
export function mayShare({ basis, stamp }: SharedLoad, lookup: Lookup): MaybePromise<boolean> {
  return !basis || isEmpty(basis) || lookup.view.standsSince(basis, stamp, lookup);
}
