import { types } from 'node:util';
import { classOf, findHiddenState, nativeNameOf, type Prototype } from '../hidden-state.js';
import { Refusal, stepTo } from '../refusal.js';
import type { Fields, LibraryRecognizer } from './library-type.js';

const NATIVE_ERROR = /^(?:Aggregate|Eval|Range|Reference|Suppressed|Syntax|Type|URI)?Error$/;

function extendsError(prototype: Prototype): boolean {
  for (let level: object | null = prototype; level; level = Object.getPrototypeOf(level) as object | null) {
    // Its message and name are in slots that reflection doesn't show.
    if (classOf(level)?.name === 'DOMException') return false;
    const native = nativeNameOf(level);
    if (native) return NATIVE_ERROR.test(native);
  }
  return false;
}

/** A plain object with the error's own properties, each as enumerable as it was. */
function propertiesOf(error: object): Fields {
  const properties: Fields = {};
  for (const name of Reflect.ownKeys(error)) {
    if (typeof name === 'symbol') throw new Refusal(`has the symbol property ${String(name)}`);
    const property = Object.getOwnPropertyDescriptor(error, name) as PropertyDescriptor;
    // V8 makes `stack` a getter.
    if (!('value' in property) && name !== 'stack')
      throw Object.assign(new Refusal('is a getter or setter'), { path: stepTo(name) });
    Object.defineProperty(properties, name, {
      value: (error as Fields)[name],
      enumerable: property.enumerable,
    });
  }
  return properties;
}

/** Errors and their subclasses, with `message`, `stack`, `cause` and every other field. */
export const recognizeError: LibraryRecognizer = (prototype) => {
  const name = classOf(prototype)?.name;
  if (!name || !extendsError(prototype) || findHiddenState(prototype, NATIVE_ERROR)) return undefined;
  return {
    name: `Error:${name}`,
    isAppClass: nativeNameOf(prototype) === undefined,
    encode(error: object) {
      if (!types.isNativeError(error)) throw new Refusal(`is a ${name} that \`Error\` did not construct`);
      return propertiesOf(error);
    },
    decode(properties: Fields) {
      const error = new Error();
      delete error.stack;
      Object.defineProperties(error, Object.getOwnPropertyDescriptors(properties));
      return Object.setPrototypeOf(error, prototype) as unknown;
    },
  };
};
