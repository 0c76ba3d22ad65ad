import { fieldOf } from './wrap-method.js';

/** The most basic of an object's prototypes that has all these methods. It runs no getter. */
export function basePrototype(object: object, ...methods: string[]): object | undefined {
  const prototype = Reflect.getPrototypeOf(object);
  if (!prototype || methods.some((name) => typeof fieldOf(prototype, name) !== 'function')) return undefined;
  return basePrototype(prototype, ...methods) ?? prototype;
}
