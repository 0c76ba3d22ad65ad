/** An own property's value. It runs no getter. */
export function ownValue(object: unknown, key: PropertyKey): unknown {
  if (Object(object) !== object) return undefined;
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}

/** The most basic of an object's prototypes that has all these methods itself. */
export function prototypeWith(object: object, ...methods: string[]): object | undefined {
  const prototype = Reflect.getPrototypeOf(object);
  if (!prototype) return undefined;
  const hasAll = methods.every((name) => typeof ownValue(prototype, name) === 'function');
  return prototypeWith(prototype, ...methods) ?? (hasAll ? prototype : undefined);
}
