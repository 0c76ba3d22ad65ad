import type { CacheManagerOptions, Codec } from '../api/options.js';
import type { CacheConfig } from '../config/cache-config.js';
import { CacheError } from '../errors.js';
import { type ParameterDefaults, shortenings, spellingsOf } from './argument-spellings.js';
import { type Key, scopedKey } from './key.js';
import { KeyClasses } from './key-classes.js';
import { defaultKey, KeyEncoder, unwrapKey } from './key-encoder.js';

/** Nothing is stored under a key that can't be encoded. */
function attempt<T>(encode: () => T): T | undefined {
  try {
    return encode();
  } catch {
    return undefined;
  }
}

/** The canonical keys of one cache, within the scope of the running code. */
export class ScopedKeys {
  /** Ignores the scope. */
  encoder!: KeyEncoder;
  /** Encodes the ids of a batch, for which a `keyConvertor` that takes whole keys is not meant. */
  readonly ids: KeyEncoder;
  /** Of each reading method whose key is its arguments, and that has defaults. */
  readonly readerDefaults: ParameterDefaults[] = [];
  /** Undefined if a `keyConvertor` function decides what counts. */
  classes: KeyClasses | undefined;
  private isScoped = false;
  private convertsKeys = false;

  constructor(
    private readonly keyScope: CacheManagerOptions['keyScope'],
    private readonly codecs: readonly Codec[],
  ) {
    this.ids = new KeyEncoder(undefined, codecs);
  }

  configure({ keyConvertor, scoped }: CacheConfig): void {
    this.encoder = new KeyEncoder(keyConvertor, this.codecs);
    this.isScoped = scoped;
    this.convertsKeys = typeof keyConvertor === 'function';
    this.classes = this.convertsKeys ? undefined : new KeyClasses();
  }

  /** The current `keyScope`, if there is one and the cache is scoped. */
  scope(): string | undefined {
    const scope: unknown = this.isScoped ? this.keyScope?.() : undefined;
    if (scope === undefined || scope === null || scope === '') return undefined;
    if (typeof scope === 'string' || typeof scope === 'number') return String(scope);
    throw new CacheError('CACHE_INVALID_KEY', '`keyScope` must return a string or undefined.');
  }

  /** The canonical key, or undefined if the cache needs a scope and there is none. Throws for a bad key. */
  keyOf(key: unknown): Key | undefined {
    if (!this.isScoped) return this.encoder.encode(key);
    const scope = this.scope();
    return scope === undefined ? undefined : scopedKey(scope, this.encoder.encode(key));
  }

  /** The other keys under which a reader may hold the entry of `given`, by leaving out arguments or passing defaults. */
  otherSpellings(given: unknown, key: Key): Key[] {
    const parts = unwrapKey(given);
    const isList = Array.isArray(parts);
    if (this.readerDefaults.length === 0 && !(isList && parts.at(-1) === undefined)) return [];
    const args: unknown[] = isList ? parts : [parts];
    const isSame = (a: unknown, b: unknown): boolean =>
      attempt(() => this.ids.encode(a) === this.ids.encode(b)) ?? false;
    const lists = this.readerDefaults.flatMap((defaults) => spellingsOf(args, defaults, isSame));
    if (isList && !this.convertsKeys) lists.push(...shortenings(args).slice(1));
    const keys = new Set(lists.map((list) => attempt(() => this.keyOf(defaultKey(list)))));
    return [...keys].filter((other) => other !== undefined && other !== key) as Key[];
  }
}
