export type Method<This> = (this: This, ...args: unknown[]) => unknown;

/** Shared by the CommonJS and the ES module copy of the package. */
const WRAPPED = Symbol.for('nestjs-method-cache.wrapped-methods');
const wrapped = ((globalThis as { [WRAPPED]?: WeakMap<object, Set<string>> })[WRAPPED] ??= new WeakMap<
  object,
  Set<string>
>());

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
  const value = wrap(original as Method<This>);
  const enumerable = Object.getOwnPropertyDescriptor(target, name)?.enumerable ?? false;
  Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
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
