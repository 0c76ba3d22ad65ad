import { configError } from '../cache/index.js';
import { installBindingHook } from './binding-hook.js';
import { type DecoratorName, type Method, recordOf } from './method-records.js';
import { WRAPPERS } from './wrappers.js';

function adviceOnPlace(name: string | symbol | undefined, descriptor: unknown): string {
  if (name === undefined && descriptor === undefined) return 'Move it from the class to each method.';
  if (typeof descriptor === 'number') return 'Move it from the parameter to a method.';
  const { value, get, set } = (descriptor ?? {}) as Record<string, unknown>;
  if (typeof value === 'function') return 'Move it to a method that is not static.';
  if (get ?? set) return 'Turn the getter or setter into a method.';
  return 'Turn the property into a method: an arrow function is a property too.';
}

/** A standard decorator gets a context where a legacy one gets a name. */
export function standardDecoratorError(decorator: string, context: { name?: unknown } | null): Error {
  return configError([
    `${String(context?.name)}: @${decorator} was compiled as a standard decorator. Like Nest's own, it needs \`experimentalDecorators\` in tsconfig.json, or your compiler's legacy decorators.`,
  ]);
}

/** A decorator that records its options and wraps the method. All else happens at boot. */
export function decorate(decorator: DecoratorName, options?: unknown) {
  return (target: unknown, name: string | symbol, descriptor?: PropertyDescriptor): void => {
    const prototype = target as object;
    if (typeof name === 'object') throw standardDecoratorError(decorator, name);
    if (typeof target === 'function' || typeof descriptor?.value !== 'function') {
      const owner = typeof target === 'function' ? target.name : prototype.constructor.name;
      const place = name === undefined ? owner : `${owner}.${String(name)}`;
      throw configError([
        `${place}: @${decorator} works on instance methods only. ${adviceOnPlace(name, descriptor)}`,
      ]);
    }
    const method = descriptor.value as Method;
    const record = recordOf(prototype, name, method);
    // Decorators apply from the bottom up, and are listed from the top down.
    record.uses.unshift({ decorator, options, site: record.site });
    if (decorator === 'CacheTransactional') record.aboveTransactional = [];
    else record.aboveTransactional?.push(method);
    descriptor.value = WRAPPERS[decorator]?.(method, record) ?? method;
    installBindingHook(prototype);
  };
}
