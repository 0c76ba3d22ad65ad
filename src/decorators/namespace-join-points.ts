import type { Class } from '../cache/index.js';
import { isRouteHandler, type Member, membersOf } from './class-members.js';
import { type Method, type MethodRecord, ownRecords, recordOf } from './method-records.js';
import { matchesOf } from './namespace-matches.js';
import { disguise, withJoinPoint } from './wrappers.js';

const recordAt = ({ owner, name }: Member): MethodRecord | undefined => ownRecords(owner)?.get(name);

/** Gives the class an override that only calls `super`. The parent may be a library's, and is left as it is. */
function redeclare(prototype: object, { name, method, site }: Member): void {
  const parent = Object.getPrototypeOf(prototype) as Record<string, Method>;
  const value = disguise(function (...args) {
    return parent[name]!.apply(this, args);
  }, method);
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
  recordOf(prototype, name, value, site);
}

/** Gives a join point to each method that the class's namespace matches, unless it has one. */
export function joinNamespace(type: Class): void {
  const prototype = type.prototype as object;
  const inherited = matchesOf(type).filter((one) => one.owner !== prototype && !recordAt(one)?.joinPoint);
  // Nest registers a class's own routes first, so one that moved alone could hide another, as `:id` does `count`.
  const routes = inherited.some(({ method }) => isRouteHandler(method))
    ? membersOf(type).filter(({ owner, method }) => owner !== prototype && isRouteHandler(method))
    : [];
  for (const member of [...routes, ...inherited])
    if (!Object.hasOwn(prototype, member.name)) redeclare(prototype, member);

  for (const { owner, name, method, role } of matchesOf(type)) {
    const record = recordOf(owner, name, method);
    record.mayClearNamespace ||= role === 'writes';
    if (record.joinPoint) continue;
    record.aboveTransactional?.push(method);
    Object.defineProperty(owner, name, { value: withJoinPoint(method, record) });
  }
}
