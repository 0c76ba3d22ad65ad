import type { Converter } from './built-in-types.js';
import { Refusal } from './refusal.js';

/** What the codec of a superclass makes of an object. Throws unless decoding that gives the same class. */
export function dataOfSubclass(codec: Converter, value: object): unknown {
  const copy = codec.decode(codec.encode(value));
  if (Object.getPrototypeOf(Object(copy)) === Object.getPrototypeOf(value)) return codec.encode(value);
  const name = (Object.getPrototypeOf(value) as object).constructor.name || 'subclass';
  throw new Refusal(
    `is a ${name}, which the codec ${codec.name} decodes as another class. Add an entry to \`codecs\` for ${name}, or make \`decode\` return it`,
    true,
  );
}
