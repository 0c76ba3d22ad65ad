import { types } from 'node:util';
import type { CacheOptions, Codec } from '../api/options.js';
import { CacheError } from '../errors.js';
import { Encoder, type EncoderRules } from '../values/encoder.js';
import { KnownTypes } from '../values/known-types.js';
import { explainRefusal } from '../values/refusal.js';
import { isSmallNumber, type Key, keyOfText, markedKey } from './key.js';

/** The property under which a `CacheKey` of either copy of the package shows its parts. */
export const PARTS = Symbol.for('nestjs-method-cache.key-parts');

const MAX_DEPTH = 100;
const MAX_SIZE = 1024 * 1024;

/** A key as given, or the list that a `CacheKey` stands for. */
export function unwrapKey(key: unknown): unknown {
  return (typeof key === 'object' && (key as { [PARTS]?: unknown[] } | null)?.[PARTS]) || key;
}

/** The key of a call that has no `key` expression. */
export function defaultKey(args: unknown[]): unknown {
  return args.length === 1 && !Array.isArray(args[0]) ? args[0] : args;
}

/** Turns users' keys into canonical ones. */
export class KeyEncoder {
  private readonly known: KnownTypes;
  private readonly rules: EncoderRules;
  private readonly convert: ((key: unknown) => unknown) | undefined;

  constructor(convertor?: CacheOptions['keyConvertor'], codecs?: readonly Codec[]) {
    this.known = new KnownTypes(codecs);
    this.rules = {
      maxDepth: MAX_DEPTH,
      maxSize: MAX_SIZE,
      references: false,
      sorted: convertor === 'sorted',
    };
    this.convert = typeof convertor === 'function' ? convertor : undefined;
  }

  /** @throws CacheError if different keys could come out alike. */
  encode(key: unknown): Key {
    if (this.convert === undefined) {
      if (typeof key === 'number' && isSmallNumber(key)) return key;
      if (typeof key === 'string' && key.length <= MAX_SIZE) return keyOfText(key);
    }
    try {
      return this.convert ? this.converted(this.convert(unwrapKey(key))) : this.structured(unwrapKey(key));
    } catch (error) {
      const fix = 'Choose its parts with `key`, or set `keyConvertor` or `codecs`';
      throw new CacheError('CACHE_INVALID_KEY', explainRefusal('key', error, fix));
    }
  }

  private converted(text: unknown): Key {
    if (typeof text === 'string') return keyOfText(text);
    throw new TypeError('`keyConvertor` must return a string');
  }

  /** Route parameters arrive as strings, so a numeric part equals its decimal string, and an `ObjectId` its hex. */
  private normalize(part: unknown): unknown {
    if (typeof part === 'bigint' || Number.isFinite(part)) return String(part);
    if (
      typeof part !== 'object' ||
      part === null ||
      Array.isArray(part) ||
      types.isProxy(part) ||
      types.isDate(part)
    )
      return part;
    const kind = this.known.kindOf(part);
    return (kind.form === 'library' && kind.converter.textOf?.(part)) || part;
  }

  private structured(key: unknown): Key {
    const part = this.normalize(key);
    // Each item of a list takes two characters at least.
    const size = typeof part === 'string' ? part.length : Array.isArray(part) ? 2 * part.length : 0;
    if (size > MAX_SIZE) throw new RangeError(`is over ${MAX_SIZE} bytes`);
    if (typeof part === 'string') return keyOfText(part);
    // `map` keeps holes and a subclass. A list with extra properties goes as it is, to be refused.
    const isList = Array.isArray(part) && Reflect.ownKeys(part).at(-1) === 'length';
    const parts = isList ? part.map((one) => this.normalize(unwrapKey(one))) : part;
    return markedKey(JSON.stringify(new Encoder(this.known, this.rules).encode(parts)));
  }
}
