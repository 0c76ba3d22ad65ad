import { inspect } from 'node:util';
import { Refusal } from '../refusal.js';
import type { Fields, LibraryRecognizer } from './library-type.js';

interface NullValue {
  _getNamespace?: () => unknown;
  _getName?: () => string;
  toString(): string;
}

/** `DbNull`, `JsonNull` and `AnyNull`. Prisma may compare them by identity, so a hit gives the very object. */
export const recognizePrismaNull: LibraryRecognizer = (prototype, sample: NullValue) => {
  if (!('_getNamespace' in prototype && '_getName' in prototype)) return undefined;
  if (sample._getNamespace?.() !== 'NullTypes') return undefined;
  const name = `Prisma.${sample._getName?.()}`;
  let only: NullValue | undefined;
  const encode = (value: NullValue): null => {
    if (value.toString() !== name) throw new Refusal(`is a copy of ${name}`);
    only = value;
    return null;
  };
  const decode = (): NullValue => {
    if (!only) throw new Error(`it holds ${name}, which this process has not met`);
    return only;
  };
  return { name, encode, decode, keyOf: (value: NullValue) => [name, encode(value)] };
};

/** The function that Prisma gives each of its proxies, which copies the row and deletes itself from the copy. */
const PRINTER = /\{\s*\.\.\.this\s*\}[^]*\bdelete\b/;

/** The fields of a row of a client with a result extension, computed ones included. Undefined for any other proxy. */
export function fieldsOfExtendedRow(proxy: object): Fields | undefined {
  const printer: unknown = Object.getOwnPropertyDescriptor(proxy, inspect.custom)?.value;
  if (typeof printer !== 'function' || !PRINTER.test(Function.prototype.toString.call(printer)))
    return undefined;
  const fields = { ...proxy };
  Reflect.deleteProperty(fields, inspect.custom);
  return fields;
}
