import { isModuleNamespaceObject, isProxy } from 'node:util/types';

/** A provider with more is a table of data. */
const MAX_FIELDS = 200;

/** The objects and functions in a provider's own data fields. It runs no getter and no trap. */
export function objectsHeldBy(provided: unknown): object[] {
  if (typeof provided !== 'object' || provided === null || isProxy(provided)) return [];
  // Listing a buffer's indexes is slow, and a module's export throws until it is initialised.
  if (Array.isArray(provided) || ArrayBuffer.isView(provided) || isModuleNamespaceObject(provided)) return [];
  const names = Reflect.ownKeys(provided);
  if (names.length > MAX_FIELDS) return [];
  return names
    .map((name): unknown => Object.getOwnPropertyDescriptor(provided, name)?.value)
    .filter((value): value is object => Object(value) === value);
}
