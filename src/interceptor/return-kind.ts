import { types } from 'node:util';
import { isObservable } from 'rxjs';
import { isThenable } from '../cache/index.js';
import type { DecoratedMethod } from '../decorators/decorated-methods.js';

/** What a method returns. `unknown` lasts until its first call. */
export type ReturnKind = 'promise' | 'observable' | 'value' | 'unknown';

export function kindOfResult(result: unknown): ReturnKind {
  return isThenable(result) ? 'promise' : isObservable(result) ? 'observable' : 'value';
}

/** What can be told before a call, from `async` and from the type that TypeScript recorded. */
export function declaredKind({ site, joinPoint }: DecoratedMethod): ReturnKind {
  if (types.isAsyncFunction(site.method) || types.isAsyncFunction(joinPoint?.method)) return 'promise';
  const type: unknown = Reflect.getMetadata('design:returntype', site.type.prototype as object, site.name);
  // Interfaces, unions, classes imported as types, `void` and a missing annotation say nothing.
  return typeof type !== 'function' || ['Object', 'Function'].includes(type.name)
    ? 'unknown'
    : kindOfResult(type.prototype);
}
