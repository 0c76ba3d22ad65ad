/** A prototype, as reflection sees it. */
export interface Prototype {
  readonly constructor?: unknown;
}

const NATIVE = /\{\s*\[native code\]\s*\}\s*$/;

/** `#private` fields as written, and as tsc, SWC, Babel and esbuild lower them. */
const PRIVATE_FIELD =
  /\.\s*#[\p{ID_Start}_$]|_classPrivateField|_class_private_field|__private(?:Add|Get|Set)/u;

/** State kept in a `WeakMap` under the instance. */
const SIDE_TABLE = /(?<!Reflect)\.[gs]et\(\s*this\s*[,)]/;

const sourceOf = (member: unknown): string =>
  typeof member === 'function' ? Function.prototype.toString.call(member) : '';

/** The class that owns `prototype`, if it has one. */
export function classOf(prototype: Prototype): { name: string } | undefined {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && type.prototype === prototype ? type : undefined;
}

/** The name of the built-in that owns `prototype`. Names, unlike identities, hold across realms such as jest's. */
export function nativeNameOf(prototype: Prototype): string | undefined {
  const type = classOf(prototype);
  return type && NATIVE.test(sourceOf(type)) ? type.name : undefined;
}

/**
 * Why instances of `prototype` can't be rebuilt from their own properties, if that can be told. `harmless` matches
 * the built-ins that the caller can rebuild.
 */
export function findHiddenState(prototype: Prototype, harmless?: RegExp): string | undefined {
  for (let level: object | null = prototype; level; level = Object.getPrototypeOf(level) as object | null) {
    const native = nativeNameOf(level);
    if (native === 'Object' || (native && harmless?.test(native))) break;
    if (native) return `keeps its state inside the built-in ${native}`;
    const members = Object.values(Object.getOwnPropertyDescriptors(level)) as Record<string, unknown>[];
    const source = members.flatMap(({ value, get, set }) => [value, get, set].map(sourceOf)).join('\n');
    if (PRIVATE_FIELD.test(source)) return 'has #private fields';
    if (SIDE_TABLE.test(source)) return 'keeps state in a WeakMap';
  }
  return undefined;
}
