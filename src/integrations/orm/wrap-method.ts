export type Method<This> = (this: This, ...args: unknown[]) => unknown;

/** Shared by the CommonJS and the ES module copy of the package. */
const WRAPPED = Symbol.for('nestjs-method-cache.wrapped-methods');
const wrapped = ((globalThis as { [WRAPPED]?: WeakMap<object, Set<string>> })[WRAPPED] ??= new WeakMap<
  object,
  Set<string>
>());

function replaceMethod(target: object, name: PropertyKey, value: unknown): void {
  const enumerable = Object.getOwnPropertyDescriptor(target, name)?.enumerable ?? false;
  Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
}

/**
 * Gives `target`, an instance or a prototype, its own method `name`, which `wrap` makes from the one it has.
 * It does nothing if there is no such method, or if it has been wrapped on this target before.
 */
export function wrapMethod<This extends object>(
  target: This,
  name: string,
  wrap: (original: Method<This>) => Method<This>,
): void {
  const names = wrapped.get(target) ?? new Set<string>();
  const original = (target as Record<string, unknown>)[name];
  if (names.has(name) || typeof original !== 'function') return;
  wrapped.set(target, names.add(name));
  replaceMethod(target, name, wrap(original as Method<This>));
}

/** Unlike `wrapMethod`, it wraps each time that it is called. `around` gets the original, bound to the call's `this`. */
export function intercept<
  Target extends Record<Name, (...args: never[]) => unknown>,
  Name extends keyof Target,
>(
  target: Target,
  name: Name,
  around: (original: Target[Name], args: Parameters<Target[Name]>, self: Target) => ReturnType<Target[Name]>,
): void {
  const original = target[name];
  replaceMethod(target, name, function (this: Target, ...args: Parameters<Target[Name]>) {
    return around(original.bind(this) as Target[Name], args, this);
  });
}

/** The value of a field or method, own or inherited. It runs no getter. */
export function fieldOf(target: unknown, name: PropertyKey): unknown {
  let holder = typeof target === 'object' || typeof target === 'function' ? target : null;
  for (; holder; holder = Object.getPrototypeOf(holder) as object | null) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, name);
    if (descriptor) return descriptor.value;
  }
  return undefined;
}
