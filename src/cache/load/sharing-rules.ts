import { type Basis, needsStoreToCheck } from '../storage/dependencies.js';
import type { Lookup, MaybePromise } from '../storage/view.js';
import { basisSoFar, isEmpty } from './load-basis.js';
import type { SharedLoad } from './shared-load.js';

/** Without the store's stamp, a call that `isStrict` takes nothing that only the store could check. */
export const isUncheckable = (basis: Basis | undefined, lookup: Lookup, isStrict: boolean): boolean =>
  isStrict && lookup.remote === undefined && needsStoreToCheck(basis);

/** Whether no write is known to have overtaken the load by the time of the lookup. */
export function mayJoin(load: SharedLoad, lookup: Lookup, isStrict: boolean): MaybePromise<boolean> {
  const { view } = lookup;
  const basis = basisSoFar(load.call);
  if (isUncheckable(basis, lookup, isStrict)) return false;
  const isUnchanged = view.isUnchanged(load.call.key, load.stamp, lookup);
  if (isUnchanged === false || isEmpty(basis)) return isUnchanged;
  const stands = view.standsSince(basis, load.stamp, lookup);
  if (typeof isUnchanged === 'boolean' && typeof stands === 'boolean') return stands;
  return Promise.all([isUnchanged, stands]).then((answers) => answers.every(Boolean));
}

/** The same once the load has ended, and all its tags and dependencies are known. */
export function mayShare(
  { basis, stamp }: SharedLoad,
  lookup: Lookup,
  isStrict: boolean,
): MaybePromise<boolean> {
  if (isUncheckable(basis, lookup, isStrict)) return false;
  return !basis || isEmpty(basis) || lookup.view.standsSince(basis, stamp, lookup);
}
