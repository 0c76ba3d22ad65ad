import type { Class } from '../../cache/index.js';
import { matchesAny, namespacesOf } from '../../decorators/namespace-records.js';

/** Warns of the arrow functions that `writes` seems to match. They belong to the instance, so nothing wraps them. */
export function writingPropertyWarnings(instance: object): string[] {
  const type = instance.constructor as Class;
  const writes = namespacesOf(type).flatMap((namespace) => namespace.writes);
  if (writes.length === 0) return [];
  return Object.entries(Object.getOwnPropertyDescriptors(instance))
    .filter(([, { value }]) => typeof value === 'function' && !Object.hasOwn(value as object, 'prototype'))
    .filter(([name]) => !(name in type.prototype) && matchesAny(writes, name))
    .map(
      ([name]) =>
        `${type.name}.${name} matches \`writes\`, but it is a property, so it doesn't clear the namespace. Turn it into a method.`,
    );
}
