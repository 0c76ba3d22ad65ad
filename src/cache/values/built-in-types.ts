import { isDeepStrictEqual, types } from 'node:util';
import { Emissions } from './emissions.js';

/** Turns a value with hidden state into plain data, and back. */
export interface Converter {
  readonly name: string;
  encode(value: unknown): unknown;
  decode(data: unknown): unknown;
}

function converter<T, E>(name: string, encode: (value: T) => E, decode: (data: E) => T): [string, Converter] {
  return [name, { name, encode, decode }];
}

const base64Of = (view: ArrayBufferView): string =>
  Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString('base64');

/** Given anything but text, `Buffer.from` would allocate whatever length a damaged entry names. */
function bytesOf(base64: unknown): Buffer {
  if (typeof base64 !== 'string') throw new Error('it holds damaged bytes');
  return Buffer.from(base64, 'base64');
}

const bufferOf = (base64: string): ArrayBuffer => new Uint8Array(bytesOf(base64)).buffer;

const VIEWS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
] as (new (buffer: ArrayBuffer) => ArrayBufferView)[];

/** The built-ins that need no codec from the user, by the name that entries record. */
export const BUILT_IN_TYPES: ReadonlyMap<string, Converter> = new Map([
  ...VIEWS.map((View) => converter(View.name, base64Of, (data) => new View(bufferOf(data)))),
  converter<Buffer, string>('Buffer', base64Of, bytesOf),
  converter<ArrayBuffer, string>('ArrayBuffer', (buffer) => base64Of(new Uint8Array(buffer)), bufferOf),
  converter<RegExp, [string, string, number]>(
    'RegExp',
    ({ source, flags, lastIndex }) => [source, flags, lastIndex],
    ([source, flags, lastIndex]) => Object.assign(new RegExp(source, flags), { lastIndex }),
  ),
  converter<URL, string>('URL', String, (href) => new URL(href)),
  converter<URLSearchParams, string>('URLSearchParams', String, (query) => new URLSearchParams(query)),
  converter<Emissions, readonly unknown[]>(
    'Emissions',
    ({ values }) => values,
    (values) => new Emissions(values),
  ),
]);

/** The prototypes of those among them that are written in JavaScript, and so are known by identity. */
export const SCRIPTED_TYPES: ReadonlyMap<unknown, string> = new Map<unknown, string>([
  [Buffer.prototype, 'Buffer'],
  [URL.prototype, 'URL'],
  [URLSearchParams.prototype, 'URLSearchParams'],
  [Emissions.prototype, 'Emissions'],
]);

/** Whether a built-in carries properties that its encoding leaves out. */
export function hasExtraFields(value: object): boolean {
  // Listing the properties of a long array or a view would make a string of every index.
  if (Array.isArray(value))
    return value.length > 16
      ? !isDeepStrictEqual(value, value.slice())
      : Reflect.ownKeys(value).at(-1) !== 'length';
  if (types.isTypedArray(value)) return !isDeepStrictEqual(value, value.subarray());
  if (value instanceof Emissions) return false;
  // Some versions of Node keep the state of these under symbols.
  if (value instanceof URL || value instanceof URLSearchParams)
    return Object.getOwnPropertyNames(value).length > 0;
  const own = types.isRegExp(value) ? 'lastIndex' : types.isDate(value) ? 'constructor' : undefined;
  return Reflect.ownKeys(value).some((name) => name !== own);
}
