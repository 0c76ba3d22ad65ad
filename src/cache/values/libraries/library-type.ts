import type { Converter } from '../built-in-types.js';
import type { Prototype } from '../hidden-state.js';
import { Refusal, stepTo } from '../refusal.js';

export type Fields = Record<string, unknown>;

/** How the objects of one class of a library are stored. The library is known by its marks, and never loaded. */
export interface LibraryType extends Converter {
  /** What stands for the object in a key, starting with its kind. Without this it can't be part of one. */
  keyOf?(value: unknown): unknown[];
  /** The text that the object equals as a whole part of a key. */
  textOf?(value: unknown): string;
  /** The class is the app's own, so its name may mean another class elsewhere. */
  readonly isAppClass?: boolean;
}

export type LibraryRecognizer = (prototype: Prototype, sample: object) => LibraryType | undefined;

/** Whether the prototype itself has these methods. A subclass's doesn't, and may have state of its own. */
export const definesMethods = (prototype: Prototype, ...names: string[]): boolean =>
  names.every((name) => typeof Object.getOwnPropertyDescriptor(prototype, name)?.value === 'function');

/** A copy of an object's properties. Throws if it has one that assigning them would not bring back. */
export function fieldsOf(value: object): Fields {
  for (const name of Reflect.ownKeys(value)) {
    if (typeof name === 'symbol') throw new Refusal(`has the symbol property ${String(name)}`);
    const property = Object.getOwnPropertyDescriptor(value, name);
    if (!property?.enumerable || !('value' in property))
      throw Object.assign(new Refusal('is a getter or a hidden property'), { path: stepTo(name) });
  }
  return { ...value };
}

/** An object of the prototype with these fields. No constructor or setter runs. */
export const withPrototype = <T = Fields>(prototype: Prototype, fields: unknown): T =>
  Object.setPrototypeOf({ ...(fields as Fields) }, prototype) as T;
