import { resultOf } from './codec/emissions.js';
import { type Snapshot, ValueCodec } from './codec/value-codec.js';
import type { CacheConfig } from './config/cache-config.js';
import type { ManagerConfig } from './config/manager-config.js';
import type { CallContext } from './config/options.js';
import { parseDuration } from './config/quantities.js';
import { CacheError, messageOf } from './errors.js';
import { KeyEncoder } from './keys/key-encoder.js';
import { type Key, scopedKey } from './keys/key.js';
import { ANY_TAG } from './keys/tags.js';
import { NestedReads } from './load/nested-reads.js';
import type { CacheObserver } from './observe/cache-observer.js';
import type { Item } from './storage/storage.js';
import { WriteLog } from './storage/write-log.js';

/** What all parts of one cache share: its settings, and how it turns keys and values into entries. */
export class CacheState {
  config!: CacheConfig;
  values!: ValueCodec;
  private keys!: KeyEncoder;
  /** Some entries have tags, so loads need to know of tag invalidations. */
  usesTags = false;
  readonly log = new WriteLog();
  readonly nested = new NestedReads();
  /** The timers of `loadTimeout`, which must not keep the process alive once the app has closed. */
  readonly loadTimers = new Set<NodeJS.Timeout>();
  /** Encodes the ids of a batch, for which a `keyConvertor` that takes whole keys is not meant. */
  readonly ids: KeyEncoder;

  constructor(
    readonly manager: ManagerConfig,
    readonly tagLog: WriteLog,
    readonly observer: CacheObserver,
  ) {
    this.ids = new KeyEncoder(undefined, manager.codecs);
  }

  configure(config: CacheConfig): void {
    this.config = config;
    this.keys = new KeyEncoder(config.keyConvertor, this.manager.codecs);
    this.values = new ValueCodec(config, this.manager);
    this.usesTags ||= config.tagged;
  }

  /** The current `keyScope`, if there is one. */
  scope(): string | undefined {
    const scope: unknown = this.manager.keyScope?.();
    if (scope === undefined || scope === null || scope === '') return undefined;
    if (typeof scope === 'string' || typeof scope === 'number') return String(scope);
    throw new CacheError('CACHE_INVALID_KEY', '`keyScope` must return a string or undefined.');
  }

  /** The canonical key, or undefined if the cache needs a scope and there is none. Throws for a bad key. */
  keyOf(key: unknown): Key | undefined {
    if (!this.config.scoped) return this.keys.encode(key);
    const scope = this.scope();
    return scope === undefined ? undefined : scopedKey(scope, this.keys.encode(key));
  }

  /** The canonical key, whatever the scope. */
  unscopedKeyOf(key: unknown): Key {
    return this.keys.encode(key);
  }

  /** Whether this process has seen a write to the key or to one of the tags since `moment`. */
  changed(key: Key, tags: readonly Key[] | undefined, moment: number): boolean {
    return this.log.changed(key, moment) || this.tagLog.anyChanged(tags, moment);
  }

  /** Whether a value is worth an entry at all. */
  accepts(value: unknown): boolean {
    return this.config.cacheNullValue || (value !== null && value !== undefined);
  }

  /** Throws if `expire` is a function that fails. Without `tags`, the entry gets those that are safe. */
  itemOf(
    snapshot: Snapshot,
    call: CallContext,
    life: number | undefined,
    tags: readonly Key[] | undefined,
  ): Item {
    const { jitter, tagged } = this.config;
    const full = life ?? this.lifeOf(call);
    const known = tags ?? (tagged ? [ANY_TAG] : undefined);
    return {
      held: snapshot.held,
      text: snapshot.text,
      life: jitter > 0 && full < Infinity ? Math.ceil(full * (1 - jitter * Math.random())) : full,
      tags: known?.length ? known : undefined,
    };
  }

  private lifeOf({ args, target, result }: CallContext): number {
    const { expire, nullExpire } = this.config;
    if (nullExpire !== undefined && (result === null || result === undefined)) return nullExpire;
    if (typeof expire === 'number') return expire;
    const duration = expire.compute({ args, target, result: resultOf(result) });
    try {
      return parseDuration(duration, expire.unit);
    } catch (error) {
      throw new CacheError('CACHE_EXPRESSION', `the result of \`expire\` ${messageOf(error)}.`);
    }
  }
}
