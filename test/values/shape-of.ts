import { types } from 'node:util';

/**
 * All that a caller can observe of a value, as plain data: prototypes, property order, holes, the sign of
 * zero, and which parts are one object. `toStrictEqual` overlooks several of these.
 */
export function shapeOf(value, seen = new Map()) {
  if (typeof value !== 'object' || value === null)
    return `${typeof value} ${Object.is(value, -0) ? '-0' : String(value)}`;
  if (seen.has(value)) return `object ${seen.get(value)} again`;
  seen.set(value, seen.size);
  const type = Object.getPrototypeOf(value)?.constructor.name ?? 'no prototype';
  if (types.isDate(value)) return [type, String(value.getTime())];
  if (ArrayBuffer.isView(value))
    return [type, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')];
  if (types.isMap(value) || types.isSet(value)) return [type, [...value].map((item) => shapeOf(item, seen))];
  const properties = Object.getOwnPropertyNames(value).map((name) => {
    const property = Object.getOwnPropertyDescriptor(value, name);
    return [name, property.enumerable, shapeOf(property.value, seen)];
  });
  return [type, properties];
}
