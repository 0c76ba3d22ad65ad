type Method = (...args: never[]) => unknown;

/** Replaces a method of an instance or a prototype. `around` gets the original, bound to the call's `this`. */
export function intercept<Target extends Record<Name, Method>, Name extends keyof Target>(
  target: Target,
  name: Name,
  around: (original: Target[Name], args: Parameters<Target[Name]>, self: Target) => ReturnType<Target[Name]>,
): void {
  const original = target[name];
  Object.defineProperty(target, name, {
    configurable: true,
    writable: true,
    value(this: Target, ...args: Parameters<Target[Name]>) {
      return around(original.bind(this) as Target[Name], args, this);
    },
  });
}
