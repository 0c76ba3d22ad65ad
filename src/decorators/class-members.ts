import type { Class } from '../cache/index.js';
import { type Method, ownRecords, type Site } from './method-records.js';

/** A method as the instances of a class find it. */
export interface Member {
  readonly name: string;
  /** The prototype that has it. */
  readonly owner: object;
  readonly method: Method;
  readonly site: Site;
}

/** Nest and the language call these for what they do, so no glob matches them. */
const HOOKS = new Set([
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
  'afterInit',
  'handleConnection',
  'handleDisconnect',
  'then',
  'toJSON',
  ...Object.getOwnPropertyNames(Object.prototype),
]);

/** `prototype` and those above it, without that of `Object`. */
export function levelsFrom(prototype: object): object[] {
  const above = Object.getPrototypeOf(prototype) as object | null;
  return above ? [prototype, ...levelsFrom(above)] : [];
}

/** The methods that a glob can match, own and inherited, in the order in which Nest registers routes. */
export function membersOf(type: Class): Member[] {
  const seen = new Set(HOOKS);
  return levelsFrom(type.prototype as object).flatMap((owner) =>
    Object.getOwnPropertyNames(owner).flatMap((name) => {
      if (seen.has(name)) return [];
      seen.add(name);
      const method = Object.getOwnPropertyDescriptor(owner, name)?.value as Method | undefined;
      if (typeof method !== 'function') return [];
      const site = ownRecords(owner)?.get(name)?.site ?? { type: owner.constructor as Class, name, method };
      return { name, owner, method, site };
    }),
  );
}

/** Nest's metadata key, which its main entry point doesn't export. */
const ROUTE_PATH = 'path';

export const isRouteHandler = (method: object): boolean => Reflect.hasMetadata(ROUTE_PATH, method);
