import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { findHiddenState } from '../../../cache/index.js';

export type Fields = Record<PropertyKey, unknown>;

/** Whether it is an object literal, of any realm. */
export function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype !== null && Object.getPrototypeOf(prototype) === null;
}

/** Whether assigning its own properties to another object copies them exactly. */
export function hasOnlyDataFields(value: object): boolean {
  return Reflect.ownKeys(value).every((key) => {
    const property = Object.getOwnPropertyDescriptor(value, key);
    return key !== '__proto__' && property?.enumerable && 'value' in property;
  });
}

/** What the user's classes hide, looking no further up than the ORM's class, which owns `mark`. */
export function hiddenStateBelow(mark: string, prototype: object): string | undefined {
  let level = prototype as object | null;
  for (; level && !Object.hasOwn(level, mark); level = Object.getPrototypeOf(level) as object | null) {
    const hidden = findHiddenState(Object.create(null, Object.getOwnPropertyDescriptors(level)) as object);
    if (hidden) return hidden;
  }
  return undefined;
}

/** Stands for something in a stored name, where it would be long or should not be read. */
export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 16);
}
