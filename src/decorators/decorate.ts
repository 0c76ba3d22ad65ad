import { configError } from '../cache/errors.js';
import { installBindingHook } from './binding-hook.js';
import { type DecoratorName, type Method, recordOf } from './method-records.js';
import { WRAPPERS } from './wrappers.js';

/** A decorator that records its options and wraps the method. All else happens at boot. */
export function decorate(decorator: DecoratorName, options?: unknown) {
  return (target: unknown, name: string | symbol, descriptor?: PropertyDescriptor): void => {
    const prototype = target as object;
    if (typeof target === 'function' || typeof descriptor?.value !== 'function') {
      const owner = typeof target === 'function' ? target.name : prototype.constructor.name;
      const place = name === undefined ? owner : `${owner}.${String(name)}`;
      throw configError([
        `${place}: @${decorator} works on instance methods only. Move it to a method that is not static.`,
      ]);
    }
    const method = descriptor.value as Method;
    const record = recordOf(prototype, name, method);
    // Decorators apply from the bottom up, and are listed from the top down.
    record.uses.unshift({ decorator, options, site: record.site });
    descriptor.value = WRAPPERS[decorator]?.(method, record) ?? method;
    installBindingHook(prototype);
  };
}
