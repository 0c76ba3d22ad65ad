import type { CacheManagerOptions, Codec } from '../api/options.js';
import type { CacheConfig } from '../config/cache-config.js';
import { CacheError } from '../errors.js';
import { KeyEncoder } from './key-encoder.js';
import { type Key, scopedKey } from './key.js';

/** The canonical keys of one cache, within the scope of the running code. */
export class ScopedKeys {
  /** Ignores the scope. */
  encoder!: KeyEncoder;
  /** Encodes the ids of a batch, for which a `keyConvertor` that takes whole keys is not meant. */
  readonly ids: KeyEncoder;
  private isScoped = false;

  constructor(
    private readonly keyScope: CacheManagerOptions['keyScope'],
    private readonly codecs: readonly Codec[],
  ) {
    this.ids = new KeyEncoder(undefined, codecs);
  }

  configure({ keyConvertor, scoped }: CacheConfig): void {
    this.encoder = new KeyEncoder(keyConvertor, this.codecs);
    this.isScoped = scoped;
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
}
